// The live page's note box. A text leaves it only once rtmsi has said that the recording holds it.
"use strict";

const LONGEST_NOTE = 2000; // characters, which always fit into a request
const noteBox = document.querySelector("#note input");
const noteStatus = document.getElementById("note-status");
let saving = Promise.resolve(); // Notes are saved one after the other.
let unsavedText = ""; // what was entered, and is waiting or was refused
let hasEnded = false;
let typedFor = null; // the `id` and `title` of the run that the text in the box is about

const hasNote = () => Boolean(noteBox.value.trim());
const takesNotes = () => Boolean(state.status?.controls.includes("note"));
const isForOtherRun = () => hasNote() && typedFor !== null && typedFor.id !== state.run_id;

function tellOfNote(text, className = "") {
  noteStatus.textContent = text;
  noteStatus.className = className;
}

function showNoteBox() {
  // A box with text in it never vanishes, so that the text can be copied.
  noteBox.form.hidden = !takesNotes() && !hasNote();
  // The next run can start on the same port, while this tab still waits for the last one.
  if (isForOtherRun()) {
    tellOfNote(`Note not saved. It was typed for ${typedFor.title}, and this is another run. Copy it, and clear the box.`, "alert bad");
  }
}

// Gives why the text is not in the recording, or "" if it is.
async function sendNote(text) {
  if (text.length > LONGEST_NOTE) return `It has over ${LONGEST_NOTE} characters. Enter it in parts.`;
  if (!isConnected) return NO_ANSWER; // Whoever answers next may be another run.
  return act("note", { text });
}

async function saveText(text) {
  if (!text.trim() || isForOtherRun()) return;
  if (hasEnded) return endNotes();
  unsavedText = text;
  tellOfNote("Saving the note…", "muted");
  const problem = await sendNote(text);
  if (problem) return tellOfNote(`Note not saved. ${problem} The text is still in its box.`, "alert bad");
  unsavedText = "";
  // Whatever was typed meanwhile stays.
  if (noteBox.value.startsWith(text)) noteBox.setRangeText("", 0, text.length);
  tellOfNote(hasNote() ? "" : "The note is saved in the recording.", "good");
}

function saveNote() {
  saving = saving.then(() => saveText(noteBox.value));
  return saving;
}

// A note can be entered just as another process takes over the saving.
function saveRefusedNote() {
  saving = saving.then(() => noteBox.value.startsWith(unsavedText) && saveText(unsavedText));
}

// No process is left that could save a note.
function endNotes() {
  hasEnded = true;
  noteBox.form.hidden = !hasNote();
  if (hasNote()) tellOfNote("Note not saved. rtmsi has ended. Copy the text, and keep it elsewhere.", "alert bad");
}

function listenToNotes() {
  noteBox.onbeforeinput = () => {
    if (!hasNote()) typedFor = { id: state.run_id, title: state.status.title };
  };
  noteBox.oninput = () => {
    if (!hasNote()) unsavedText = "";
    if (!unsavedText && !hasEnded && !isForOtherRun()) tellOfNote("");
  };
  noteBox.form.onsubmit = (event) => {
    event.preventDefault();
    saveNote();
  };
  // A tab that is closing could not tell of a failure to save, so the browser asks first.
  onbeforeunload = (event) => {
    if (hasNote()) event.preventDefault();
  };
}
