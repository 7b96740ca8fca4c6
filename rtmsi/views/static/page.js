// The live page. Text from streams and people only ever goes in through textContent.
"use strict";

const $ = (id) => document.getElementById(id);
// The choices live in the address, so that a reload keeps them.
const choice = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
let state = {};
let wake = () => {};
let seeking = false;

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Untouched elements keep their focus, their scroll position and an open menu.
function fill(element, value, build) {
  const key = JSON.stringify(value);
  if (element.shown !== key) element.replaceChildren(...build(value));
  element.shown = key;
}

function choose(name, value) {
  if (value) choice[name] = value;
  else delete choice[name];
  history.replaceState(null, "", `${location.pathname}#${new URLSearchParams(choice)}`);
  wake();
}

async function act(action, details = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ action, ...details }) };
  return fetch("/api/action", request).then((reply) => reply.ok, () => false);
}

function showStatus(status) {
  document.title = `${status.alerts.length ? "⚠ " : ""}${status.title}`;
  $("title").textContent = status.title;
  $("state").textContent = status.state;
  [$("recording").textContent, $("recording").className] = status.recording;
  $("progress").firstChild.style.width = `${100 * Math.min(status.progress ?? 0, 1)}%`;
  $("pause").textContent = status.paused ? "Resume" : "Pause";
  fill($("tiles"), status.tiles, (tiles) =>
    tiles.map(({ label, value, detail, tone }) => {
      const tile = make("div", "", `tile ${tone}`);
      tile.append(make("span", label), make("b", value), make("span", detail));
      tile.title = detail;
      return tile;
    }));
  fill($("alerts"), status.alerts, (alerts) => alerts.map(({ message, tone }) => make("p", message, `alert ${tone}`)));
  for (const element of document.querySelectorAll("[data-control]")) {
    element.hidden = !status.controls.includes(element.dataset.control);
  }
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
    make("b", "Conclusions"),
    ...sentences.map((sentence) => make("span", sentence, "good")),
    make("span", `${summary} All below is exploratory.`, "muted"),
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

function makeTable({ header, rows, tones }) {
  const table = make("table");
  table.createTHead().insertRow().append(...header.map((cell) => make("th", cell)));
  const body = table.createTBody();
  rows.forEach((row, k) => {
    body.insertRow().append(...row.map((cell, column) => make("td", cell, tones[k][column])));
  });
  return table;
}

async function showPanel(section, panel) {
  const [title, headline, body, note] = section.children;
  section.style.gridArea = `span ${panel.rows} / span ${panel.columns}`;
  section.key = panel.key;
  title.textContent = title.title = panel.title;
  headline.textContent = panel.headline ?? "";
  headline.className = panel.tone ?? "";
  note.textContent = panel.note ?? "";
  if (panel.figure) {
    const fresh = !body.querySelector(".plot");
    if (fresh) body.replaceChildren(make("div", "", "plot"));
    body.shown = null;
    const plot = body.firstChild;
    plot.dataset.title = panel.title;
    await drawFigure(plot, panel.figure);
    if (fresh) {
      plot.on("plotly_click", ({ points }) => points[0].customdata && choose("channel", points[0].customdata));
      new ResizeObserver(() => plot.offsetParent && plot.data && Plotly.Plots.resize(plot)).observe(body);
    }
    return;
  }
  body.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  if (panel.traces) {
    fill(body, "traces", () => [make("canvas")]);
    const nameAt = drawTraces(body.firstChild, panel.traces);
    body.firstChild.onclick = (event) => choose("channel", nameAt(event.offsetY));
    body.firstChild.onwheel = (event) => {
      const names = state.choices.channel;
      const next = names.indexOf(state.chosen.channel) + Math.sign(event.deltaY) * panel.traces.names.length;
      choose("channel", names[Math.max(0, Math.min(next, names.length - 1))]);
    };
  } else {
    fill(body, panel.table ?? panel.text, (content) => [panel.table ? makeTable(content) : make("p", content)]);
  }
}

async function showPanels({ view, panels }) {
  const main = $("panels");
  fill(main, [view, panels.length], () => {
    main.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
    return panels.map(() => {
      const section = make("section", "", "panel");
      section.append(make("h3"), make("strong"), make("div", "", "body"), make("small"));
      return section;
    });
  });
  // A panel without a title is one that the page already shows.
  await Promise.all(panels.map((panel, k) => panel.title && showPanel(main.children[k], panel)));
  main.dataset.view = view;
}

async function follow() {
  let changed = true;
  for (;;) {
    const stale = new AbortController();
    const have = [...$("panels").children].map((section) => section.key);
    const query = { ...choice, have, rows: innerHeight > 900 ? 32 : 16, after: changed ? "" : state.serial };
    changed = false;
    wake = () => { changed = true; stale.abort(); };
    let next;
    try {
      next = await (await fetch(`/page/state?${new URLSearchParams(query)}`, { signal: stale.signal })).json();
    } catch {
      if (changed) continue;
      if (state.status?.ended) return;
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
    await showPanels(state);
    if (state.status.ended && !state.status.controls.length) return $("views").replaceChildren(make("span", "rtmsi has ended. Its report holds every view.", "muted"));
  }
}

for (const name of ["condition", "frequency", "channel"]) $(name).onchange = () => choose(name, $(name).value);
$("pause").onclick = () => act(state.status.paused ? "resume" : "pause");
$("stop").onclick = () => $("confirm").showModal();
$("really").onclick = () => act("stop");
$("mark").onclick = () => act(state.marked_bad.includes(choice.channel) ? "mark_good" : "mark_bad", { text: choice.channel });
$("speed").onchange = () => act("speed", { value: Number($("speed").value) });
$("seek").oninput = () => { seeking = true; };
$("seek").onchange = () => act("seek", { value: Number($("seek").value) }).then(() => { seeking = false; });
$("note").onsubmit = async (event) => {
  event.preventDefault();
  const input = $("note").firstElementChild;
  // A note that did not get through stays in its box.
  if (input.value.trim() && (await act("note", { text: input.value }))) input.value = "";
};
follow();
