// The live page: its status, its choices, and the loop that follows rtmsi.
"use strict";

const NO_ANSWER = "rtmsi does not answer.";
const LAST_SERVER_TRIES = 3; // One failed request need not mean that it has gone.
const $ = (id) => document.getElementById(id);
// The choices live in the address, so that a reload keeps them.
const choice = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const tab = Math.random().toString(36).slice(2); // rtmsi lets each open tab see the end before it exits.
let state = {};
let isConnected = false;
let lastServer = null; // the address of the process that takes the notes once the command has ended
let wake = () => {};
let seeking = false;

const waitASecond = () => new Promise((resolve) => setTimeout(resolve, 1000));

function choose(name, value) {
  if (value) choice[name] = value;
  else delete choice[name];
  if (name === "channel") delete choice.page; // the traces turn to that channel
  history.replaceState(null, "", `${location.pathname}#${new URLSearchParams(choice)}`);
  wake();
}

function addressOf(path, query = {}) {
  const address = new URL(lastServer ?? location.origin);
  address.pathname = path;
  for (const [name, value] of Object.entries(query)) address.searchParams.set(name, value);
  return address;
}

// Gives why it failed, or "" if it did not.
async function act(action, details = {}) {
  const body = JSON.stringify({ action, ...details });
  try {
    const reply = await fetch(addressOf("/api/action"), { method: "POST", headers: { "Content-Type": "application/json" }, body });
    return reply.ok ? "" : await reply.text();
  } catch {
    return NO_ANSWER;
  }
}

function showTiles(tiles) {
  $("tiles").hidden = !tiles.length;
  fill($("tiles"), tiles.length, () => tiles.map(() => make("div")));
  tiles.forEach(({ label, value, detail, tone }, k) => {
    const tile = $("tiles").children[k];
    tile.className = `tile ${tone}`;
    if (fill(tile, [label, value, detail], () => [make("span", label), make("b", value), makeExplained("span", detail)])) fitTile(tile);
  });
}

function fitTile(tile) {
  shrinkToFit(tile.children[1], 0.55);
  shrinkToFit(tile.children[2], 0.8);
}

function showStatus(status) {
  document.title = `${status.alerts.length ? "⚠ " : ""}${status.title}`;
  $("title").textContent = status.title;
  $("state").textContent = status.state;
  [$("recording").textContent, $("recording").className] = status.recording;
  $("progress").firstChild.style.width = `${100 * Math.min(status.progress ?? 0, 1)}%`;
  $("pause").textContent = status.paused ? "Resume" : "Pause";
  $("state").classList.toggle("busy", status.computing);
  showTiles(status.tiles);
  fill($("alerts"), status.alerts, (alerts) => alerts.map(({ message, tone }) => make("p", message, `alert ${tone}`)));
  for (const element of document.querySelectorAll("[data-control]")) {
    element.hidden = !status.controls.includes(element.dataset.control);
  }
  showNoteBox();
  // A study's gelling records nothing, so a mark would be lost.
  if (choice.study && status.recording[1] === "plain") $("mark").hidden = true;
  if (status.player) {
    const { position, length, speed } = status.player;
    const speeds = [...new Set([0.5, 1, 2, 5, 10, 50, speed])].sort((a, b) => a - b);
    fill($("speed"), [speeds, speed], () => speeds.map((value) => new Option(`${value}×`, value, false, value === speed)));
    $("seek").max = length;
    if (!seeking) $("seek").value = position;
  }
}

function showConclusions(conclusions) {
  $("conclusions").hidden = !conclusions;
  if (!conclusions) return;
  $("conclusions").title = conclusions.details;
  fill($("conclusions"), conclusions, ({ sentences, summary }) => [
    makeExplained("b", "Conclusions"),
    ...sentences.map((sentence) => make("span", sentence, "good")),
    makeExplained("span", summary, "muted"),
  ]);
}

function showChoices({ views, view, choices, chosen, marked_bad: markedBad }) {
  fill($("views"), [views, view], () =>
    views.map((name) => {
      const button = make("button", name);
      button.role = "tab";
      button.ariaSelected = name === view;
      button.onclick = () => choose("view", name);
      return button;
    }));
  for (const [name, options] of Object.entries(choices)) {
    const unit = name === "frequency" ? " Hz" : "";
    $(name).hidden = options.length < 2;
    fill($(name), options, () => [new Option("", ""), ...options.map((option) => new Option(option + unit, option))]);
    const value = options.includes(choice[name]) ? choice[name] : "";
    if (document.activeElement !== $(name)) $(name).value = value;
    const automatic = value ? "Auto" : `Auto: ${chosen[name]}${unit}`;
    if ($(name).options[0].text !== automatic) $(name).options[0].text = automatic;
  }
  // An automatic choice can move just before the click, so only a chosen channel can be marked.
  $("mark").hidden ||= !choices.channel.includes(choice.channel);
  $("mark").textContent = markedBad.includes(chosen.channel) ? "Mark good" : "Mark bad";
}

function showEnded() {
  $("views").replaceChildren(make("span", "The run has ended. Its report holds the results of every view.", "muted"));
  for (const element of document.querySelectorAll("nav select, [data-control], .controls")) element.hidden = true;
}

// The page is not loaded anew, which would cut off a note that is being typed.
async function followLastServer(address) {
  lastServer = new URL(address);
  lastServer.hostname = location.hostname; // The browser knows best under which name it reaches this computer.
  $("report").href = addressOf("/report");
  saveRefusedNote();
  let last = { serial: "" };
  let failures = 0;
  // That process ends once no tab asks any more.
  while (failures < LAST_SERVER_TRIES) {
    try {
      last = await (await fetch(addressOf("/page/state", { after: last.serial }))).json();
      $("report").hidden = !last.has_report;
      failures = 0;
    } catch {
      failures++;
      await waitASecond();
    }
  }
  $("report").hidden = true;
}

async function followToTheEnd() {
  await follow();
  showEnded();
  if (state.status.next_page) await followLastServer(state.status.next_page);
  endNotes();
}

// Returns once the command has ended.
async function follow() {
  let changed = true;
  for (;;) {
    const stale = new AbortController();
    const have = [...$("panels").children].map((section) => section.panel.key);
    const query = { ...choice, tab, have, after: changed ? "" : state.serial };
    changed = false;
    wake = () => { changed = true; stale.abort(); };
    let next;
    try {
      next = await (await fetch(addressOf("/page/state", query), { signal: stale.signal })).json();
    } catch {
      if (changed) continue;
      if (state.status?.ended && !state.status.computing) return;
      isConnected = false;
      // Old numbers must never pass for live ones.
      document.body.classList.add("offline");
      $("state").textContent = "No connection to rtmsi";
      await waitASecond();
      changed = true;
      continue;
    }
    isConnected = true;
    document.body.classList.remove("offline");
    if (!next.status) continue;
    state = next;
    showStatus(state.status);
    showConclusions(state.conclusions);
    showChoices(state);
    $("remarks").textContent = state.remarks.join(" ");
    await showPanels(state);
    if (state.status.next_page !== null) return;
  }
}

for (const name of ["condition", "frequency", "channel"]) {
  $(name).onchange = () => {
    choose(name, $(name).value);
    $(name).blur();
  };
}
onresize = () => {
  [...$("tiles").children].forEach(fitTile);
  fitTables($("panels"));
};
onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, dialog")) return;
  if (pressKey(event.key.length === 1 ? event.key.toLowerCase() : event.key)) event.preventDefault();
};
$("pause").onclick = () => act(state.status.paused ? "resume" : "pause");
$("stop").onclick = () => $("confirm").showModal();
$("really").onclick = () => act("stop");
$("mark").onclick = async () => {
  const problem = await act(state.marked_bad.includes(choice.channel) ? "mark_good" : "mark_bad", { text: choice.channel });
  // The channel was chosen only to be marked, and the results must not stay on it.
  if (!problem) choose("channel", "");
};
$("speed").onchange = () => act("speed", { value: Number($("speed").value) });
$("seek").oninput = () => { seeking = true; };
$("seek").onchange = () => act("seek", { value: Number($("seek").value) }).then(() => { seeking = false; });
addEventListener("pagehide", () => {
  if (isConnected && !lastServer) fetch(addressOf("/page/closed", { tab }), { keepalive: true });
});
// The start page of a study gives its own port.
$("study").hidden = !Number(choice.study);
$("study").onclick = async () => {
  await saveNote();
  location.assign(`http://${location.hostname}:${Number(choice.study)}/#back`);
};
listenToNotes();
followToTheEnd();
