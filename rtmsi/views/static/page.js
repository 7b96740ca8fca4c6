// The live page: its status, its choices, and the loop that follows rtmsi.
"use strict";

const $ = (id) => document.getElementById(id);
// The choices live in the address, so that a reload keeps them.
const choice = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const noteBox = $("note").firstElementChild;
let state = {};
let wake = () => {};
let seeking = false;

function choose(name, value) {
  if (value) choice[name] = value;
  else delete choice[name];
  if (name === "channel") delete choice.page; // the traces turn to that channel
  history.replaceState(null, "", `${location.pathname}#${new URLSearchParams(choice)}`);
  wake();
}

// Gives why it failed, or "" if it did not.
async function act(action, details = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ action, ...details }) };
  return fetch("/api/action", request).then((reply) => (reply.ok ? "" : reply.text()), () => "rtmsi does not answer.");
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
    // A note that is being typed as the run ends must not vanish.
    const stays = element === $("note") && status.ended && !element.hidden;
    element.hidden = !stays && !status.controls.includes(element.dataset.control);
  }
  // A study's gelling records nothing, so a note or a mark would be lost.
  if (choice.study && status.recording[1] === "plain") $("note").hidden = $("mark").hidden = true;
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
      const tab = make("button", name);
      tab.role = "tab";
      tab.ariaSelected = name === view;
      tab.onclick = () => choose("view", name);
      return tab;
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

function showEnded(controls = []) {
  $("views").replaceChildren(make("span", "The run has ended. Its report holds the results of every view.", "muted"));
  for (const element of document.querySelectorAll("nav select, [data-control], .controls")) {
    element.hidden = !controls.includes(element.dataset.control);
  }
}

// Another process serves the page from here on. The browser knows best under which name it reaches this computer.
function moveTo(address) {
  const next = new URL(address);
  next.hostname = location.hostname;
  next.hash = new URLSearchParams({ ...choice, draft: noteBox.value });
  location.replace(next);
}

async function follow() {
  let changed = true;
  for (;;) {
    const stale = new AbortController();
    const have = [...$("panels").children].map((section) => section.panel.key);
    const query = { ...choice, have, after: changed ? "" : state.serial };
    changed = false;
    wake = () => { changed = true; stale.abort(); };
    let next;
    try {
      next = await (await fetch(`/page/state?${new URLSearchParams(query)}`, { signal: stale.signal })).json();
    } catch {
      if (changed) continue;
      if (state.status?.ended && !state.status.computing) return showEnded();
      // Old numbers must never pass for live ones.
      document.body.classList.add("offline");
      $("state").textContent = "No connection to rtmsi";
      await new Promise((resolve) => setTimeout(resolve, 1000));
      changed = true;
      continue;
    }
    document.body.classList.remove("offline");
    if (!next.status) continue;
    state = next;
    showStatus(state.status);
    showConclusions(state.conclusions);
    showChoices(state);
    $("remarks").textContent = state.remarks.join(" ");
    await showPanels(state);
    if (state.status.next_page) return moveTo(state.status.next_page);
    if (state.status.next_page === "") return showEnded();
    $("report").hidden = !state.has_report;
    if (state.last) showEnded(state.status.controls);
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
$("mark").onclick = () => act(state.marked_bad.includes(choice.channel) ? "mark_good" : "mark_bad", { text: choice.channel });
$("speed").onchange = () => act("speed", { value: Number($("speed").value) });
$("seek").oninput = () => { seeking = true; };
$("seek").onchange = () => act("seek", { value: Number($("seek").value) }).then(() => { seeking = false; });
$("note").onsubmit = async (event) => {
  event.preventDefault();
  if (!noteBox.value.trim()) return;
  const problem = await act("note", { text: noteBox.value });
  // A note that did not get through stays in its box.
  if (!problem) noteBox.value = "";
  noteBox.placeholder = "Saved. Add a note";
  noteBox.setCustomValidity(problem);
  noteBox.reportValidity();
  setTimeout(() => noteBox.setCustomValidity(""), 3000);
};
noteBox.value = choice.draft ?? "";
choose("draft", "");
// The start page of a study gives its own port.
$("study").hidden = !Number(choice.study);
$("study").onclick = () => location.assign(`http://${location.hostname}:${Number(choice.study)}/#back`);
follow();
