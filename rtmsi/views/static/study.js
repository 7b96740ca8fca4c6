// A study's start page: who is done, and the steps of one subject's session.
"use strict";

const $ = (id) => document.getElementById(id);
const TONES = { done: "good", unfinished: "warn", unusable: "bad", simulated: "muted", running: "found", "left out": "bad", "to do": "muted", "not started": "muted", "to come back": "found", ok: "good", warn: "warn", fail: "bad" };
const DOING = { check: "The booth is being checked", listen: "The volume is being confirmed", gel: "The electrodes are being watched", run: "A run is going on" };
let state = {};
let refusal = "";
let awaited = ""; // the kind of step whose live page is to open as soon as it is up
let looks = 0;

const whose = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const percent = (share) => `${Math.floor(100 * share)}%`;
const stepOf = (kind, paradigm = "") => state.steps.find((step) => step.kind === kind && step.paradigm === paradigm && isOwn(step));
const isOwn = (step) => step.subject === (state.visit?.subject ?? "") && step.session === (state.visit?.session ?? "");
const isBusy = () => state.steps.some((step) => step.active && step.kind !== "gel");
// A click or a key concerns the session that is on the screen, even if the address names another by now.
const shownVisit = () => (state.visit ? { subject: state.visit.subject, session: state.visit.session } : {});
const livePage = (address) => `${address}#study=${location.port}`;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
const personShown = () => state.people.find((person) => person.subject === state.visit.subject);

function within(tag, className, ...children) {
  const element = make(tag, "", className);
  element.append(...children.filter(Boolean));
  return element;
}

function link(text, href, className = "button") {
  return Object.assign(make("a", text, className), { href });
}

const visitLink = (text, subject, session, className) => link(text, `#${new URLSearchParams({ subject, session })}`, className);
const reportLink = (text, name) => Object.assign(link(text, `/report?${new URLSearchParams({ name })}`), { target: "_blank" });

// Gives why it was refused, or "" if it was not. The request outlasts a page that is being left.
async function send(body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), keepalive: true };
  try {
    return (await (await fetch("/api/action", request)).json()).problem ?? "";
  } catch {
    return "rtmsi does not answer.";
  }
}

async function act(action, details = {}) {
  const visit = shownVisit();
  // What was typed and not saved would be missing from a recording, or stay behind under an old code.
  if (["check", "gel", "run", "repeat"].includes(action)) takeOverDetails();
  refusal = (await saveTyped(visit)) || (await send({ action, ...visit, ...details }));
  if (!refusal && action === "gel") awaited = "gel";
  if (!refusal && ["run", "repeat"].includes(action)) awaited = "run";
  return refusal;
}

function actionButton(text, action, details = {}, isMain = false) {
  const button = make("button", text, isMain ? "main" : "");
  button.disabled = isBusy();
  button.onclick = async () => {
    button.disabled = true;
    await act(action, details);
    await look();
    button.disabled = isBusy();
  };
  return button;
}

function quality({ summary, state: done }) {
  if (!summary) return ["done", "unfinished"].includes(done) ? "Being analysed…" : "";
  const { hit_rate: hit, kept_share: kept, problem } = summary;
  return problem || [kept !== null && `${percent(kept)} kept`, hit !== null && `${percent(hit)} hits`].filter(Boolean).join(" · ");
}

function partState({ state: done, trials }) {
  const text = done === "unfinished" ? `${trials[0]} of ${trials[1]} trials` : done;
  return make("b", capitalized(text), TONES[done]);
}

function standing(person) {
  const remarks = [
    person.arm && `${capitalized(state.arm_factor)}: ${person.arm}`,
    person.state === "simulated" ? "Does not count" : person.left_out,
    person.doubt && `So far, ${person.doubt}`,
    person.simulated && person.state !== "simulated" && "Simulated",
  ];
  return within("td", "", make("b", capitalized(person.state), TONES[person.state]), ...remarks.map((text) => text && make("small", text)));
}

// A paradigm of another arm or session leaves its cell empty.
function partCell(part) {
  return part ? within("td", "", partState(part), make("small", quality(part))) : make("td");
}

function rosterRows(person) {
  return person.visits.map(({ session, parts, is_done: isDone }, k) => {
    const isOver = isDone || ["left out", "simulated"].includes(person.state);
    const name = person.visits.length > 1 ? `${person.subject} · session ${session}` : person.subject;
    const cells = state.paradigms.map((paradigm) => partCell(parts.find((part) => part.paradigm === paradigm)));
    const open = visitLink(isOver ? "Open" : "Go on", person.subject, session);
    open.ariaLabel = `${open.textContent}: ${name}`;
    return within("tr", "", make("th", name), k ? make("td") : standing(person), ...cells, within("td", "", open));
  });
}

const alertsOf = (step) => [
  ...(step?.problems ?? []).map((text) => make("p", text, "alert bad")),
  ...(step?.warnings ?? []).map((text) => make("p", text, "alert warn")),
];

function wholeStudy() {
  const group = stepOf("group"), bids = stepOf("export");
  if (!state.people.length && !state.bids) return [make("p", "The group's report and the export follow the first run.", "muted")];
  const reports = state.group_reports.map(([paradigm, name]) => reportLink(`${state.outdated_reports.includes(name) ? "Outdated report" : "Report"} of ${paradigm}`, name));
  const outdated = "People, details or exclusions have changed since the group was analysed. Analyse it again.";
  return [
    state.blind
      ? make("p", "This study is blind, so its effects are not shown here.", "muted")
      : within("div", "line", actionButton(group?.active ? "Analysing…" : "Analyse the group", "group")),
    ...alertsOf(group),
    !group?.active && state.outdated_reports.length && make("p", outdated, "alert warn"),
    !group?.active && reports.length && within("div", "line", ...reports),
    within("div", "line", actionButton(bids?.active ? "Exporting…" : "Export as BIDS", "export")),
    ...alertsOf(bids),
    state.bids && !bids?.active && make("small", `The BIDS dataset is in ${state.bids}`),
  ].filter(Boolean);
}

function showOverview() {
  $("nobody").hidden = state.people.length > 0;
  fill($("roster"), [state.people, state.paradigms], () => {
    const header = within("tr", "", ...["Subject", "State", ...state.paradigms, ""].map((name) => make("th", name)));
    return state.people.length ? [header, ...state.people.flatMap(rosterRows)] : [];
  });
  fill($("aside"), [state.withdrawn, state.has_rehearsal, isBusy()], setAsideRows);
  const box = $("next").querySelector("input");
  if (box.offered !== state.next) box.value = box.offered = state.next;
  fill($("whole"), [state.steps, state.group_reports, state.outdated_reports, state.bids, state.blind, state.people.length], wholeStudy);
}

function stepRow(title, status, controls, ...more) {
  return within("li", "", within("div", "line", make("h3", title), status, within("span", "line ends", ...controls)), ...more);
}

function armRow({ arm, awaits_arm: awaitsArm }, isNext) {
  const title = `Allocate the ${state.arm_factor}`;
  if (awaitsArm) {
    const about = make("p", "It is drawn at random, and only once. Draw it when you are sure that this person takes part.", "muted");
    return stepRow(title, make("b", "To do", "muted"), [actionButton("Allocate", "allocate", {}, isNext)], about);
  }
  const about = arm ? `${capitalized(state.arm_factor)}: ${arm}` : "The study is blind, so it is not shown.";
  return stepRow(title, make("b", "Done", "good"), [], make("p", about, "muted"));
}

function checkRow(isNext) {
  const step = stepOf("check");
  const doubts = (step?.checks ?? []).filter((check) => check.status !== "ok");
  const [text, tone] = !step ? ["To do", "muted"] : step.active ? ["Checking…", "found"] : step.failed ? ["Failed", "bad"] : ["Passed", "good"];
  const rows = doubts.map(({ status, name, detail }) => make("p", `${name}: ${detail}`, `alert ${TONES[status]}`));
  const button = actionButton(step && !step.active ? "Check again" : "Check", "check", {}, isNext);
  return stepRow("Check the booth", make("b", text, tone), [button], ...(doubts.some((check) => check.status === "fail") ? [] : alertsOf(step)), ...rows);
}

// The last check or run has failed on the volume, and nobody has confirmed it since.
function needsListening() {
  const steps = state.steps.filter(isOwn);
  const refused = steps.findLastIndex((step) => step.problems.some((text) => text.startsWith("Volume ")));
  return refused > steps.findLastIndex((step) => step.kind === "listen" && !step.active && !step.failed);
}

function answerButton(text, yes) {
  const button = make("button", text);
  button.onclick = () => act("answer", { yes }).then(look);
  return button;
}

function listenRow(isNext) {
  const step = stepOf("listen");
  if (!step && !needsListening()) return null;
  const [text, tone] = step?.active ? [step.question ? "Waiting for you" : "Playing…", "found"] : needsListening() ? ["To do", "muted"] : step.failed ? ["Failed", "bad"] : ["Done", "good"];
  const controls = step?.question ? [answerButton("Yes", true), answerButton("No", false)] : [actionButton("Play the tones", "listen", {}, isNext)];
  const how = "Listen from the participant's place, with nobody else in it. Four tones rise to the loudest that this booth may play. If they get too loud, take the headphones off.";
  const advice = tone === "good" ? "Leave every volume control as it is now." : step?.question ?? how;
  return stepRow("Confirm the volume", make("b", text, tone), controls, make("p", advice), ...alertsOf(step));
}

function gelRow(isNext) {
  const step = stepOf("gel");
  const [text, tone] = !step ? ["To do", "muted"] : step.active ? [step.page ? "Watching" : "Starting…", "found"] : step.failed ? ["Failed", "bad"] : ["Done", "good"];
  const controls = step?.active
    ? [step.page && link("Show the electrodes", livePage(step.page)), actionButton("Gelling is done", "stop_gelling")]
    : [actionButton("Show the electrodes", "gel", {}, isNext)];
  return stepRow("Gel the cap", make("b", text, tone), controls, ...alertsOf(step));
}

function partRow(part, isNext) {
  const step = stepOf("run", part.paradigm), controls = [];
  const page = step?.page ?? part.page; // a run that this page did not start is known by its recording
  if (page) controls.push(link("Watch the run", livePage(page), "button main"));
  if (part.report && !step?.active) controls.push(reportLink("Report", part.report));
  if (!step?.active && ["done", "unusable", "unfinished"].includes(part.state)) controls.push(repeatButton(part, isNext && part.state === "unusable"));
  if (!step?.active && ["to do", "unfinished"].includes(part.state)) {
    const button = actionButton(part.state === "to do" ? "Start" : "Resume", "run", { paradigm: part.paradigm }, isNext);
    button.ariaLabel = `${button.textContent} ${part.paradigm}`;
    controls.push(button);
  }
  const status = step?.active ? make("b", step.page ? "Running" : "Starting…", "found") : partState(part);
  const { conclusions, warnings = [] } = part.summary ?? {};
  const found = !conclusions || part.state !== "done" ? [] : conclusions.length ? conclusions.map((text) => make("p", text, "good")) : [make("p", "No conclusion.", "muted")];
  const facts = make("p", (!step?.active && quality(part)) || part.description, "muted");
  return stepRow(part.paradigm, status, controls, facts, ...part.problems.map((text) => make("p", text, "alert bad")), ...found, ...warnings.slice(0, 3).map((text) => make("p", text, "alert warn")), ...alertsOf(step));
}

// Only one button stands out: the next thing to do.
function nextStep({ has_details: hasDetails, awaits_arm: awaitsArm, parts }) {
  const part = parts.find((one) => one.state !== "done");
  const hasRun = state.steps.some((step) => step.kind === "run" && isOwn(step));
  if ((!part && !awaitsArm) || isBusy() || part?.state === "running") return "";
  if (part?.state === "unusable") return `run ${part.paradigm}`;
  if (state.ask.length && !hasDetails && !state.steps.some(isOwn)) return "details";
  if (awaitsArm) return "allocate";
  if (needsListening()) return "listen";
  if (!hasRun && (!stepOf("check") || stepOf("check").failed)) return "check";
  return !hasRun && state.records_signal && !stepOf("gel") ? "gel" : `run ${part.paradigm}`;
}

function lastRow({ subject, parts, awaits_arm: awaitsArm }) {
  if (awaitsArm || parts.some((part) => part.state !== "done")) return null;
  const begun = personShown().visits.filter((visit) => !visit.is_empty);
  const later = 1 + Math.max(begun.length, ...begun.map(({ session }) => Number(session) || 0));
  const hasAllSessions = state.sessions > 0 && later > state.sessions;
  const controls = [!hasAllSessions && visitLink(`Begin session ${later}`, subject, later), link("All subjects", "#", "button main")];
  return stepRow("The session is complete", "", controls);
}

function showVisit(visit) {
  const next = nextStep(visit);
  const person = personShown();
  const heading = [`Subject ${visit.subject}`, `session ${visit.session}`, person?.simulated && "simulated", person?.left_out && `left out: ${person.left_out}`];
  $("whose").textContent = heading.filter(Boolean).join(" · ");
  fill($("steps"), [visit, state.steps, next, state.records_signal], () => [
    next === "details" && stepRow("Enter the details", make("b", "To do", "muted"), [make("span", "on the right, and save them", "muted")]),
    state.arm_factor && (visit.awaits_arm || visit.session === "1") && armRow(visit, next === "allocate"),
    checkRow(next === "check"),
    listenRow(next === "listen"),
    state.records_signal && gelRow(next === "gel"),
    ...visit.parts.map((part) => partRow(part, next === `run ${part.paradigm}`)),
    lastRow(visit),
  ].filter(Boolean));
  $("details").hidden = !state.ask.length;
  $("save").className = next === "details" ? "main" : "";
  showTyped(visit);
  fill($("notes"), [visit.subject, visit.session, visit.notes], () => visit.notes.map(noteRow));
  $("mending").hidden = !person;
  if (person) fill($("mends"), [person, visit.session, isBusy()], () => mendingButtons(person, visit));
}

function showHeader() {
  const count = (kind) => state.people.filter((person) => person.state === kind).length;
  const pills = [`${count("done")}${state.wanted ? ` of ${state.wanted}` : ""} done`];
  for (const kind of ["unfinished", "to come back", "left out", "simulated"]) if (count(kind)) pills.push(`${count(kind)} ${kind}`);
  document.title = $("title").textContent = state.name;
  fill($("pills"), [...pills, state.blind && "Blind", state.simulated && "Simulated booth"], (all) => all.filter(Boolean).map((text) => make("span", text, "pill")));
  $("progress").firstChild.style.width = `${state.wanted ? Math.min(100 * count("done") / state.wanted, 100) : 0}%`;
}

// The steps and runs that go on for another session than the one on the screen.
function goingOnElsewhere() {
  const runs = (state.people ?? []).flatMap(({ subject, visits }) =>
    visits.filter(({ parts }) => parts.some((part) => part.state === "running")).map(({ session }) => ({ kind: "run", subject, session })));
  const steps = (state.steps ?? []).filter((step) => step.active && step.subject);
  return (steps.length ? steps : runs).filter((step) => !isOwn(step));
}

function showAlerts(problem) {
  const elsewhere = goingOnElsewhere(), unsaved = unsavedElsewhere();
  const problems = [problem, refusal, !problem && state.visit?.problem].filter(Boolean);
  const linkTo = ({ subject, session }) => visitLink(`subject ${subject}`, subject, session, "");
  fill($("alerts"), [problems, state.enough, state.warnings, elsewhere, unsaved], () => [
    ...problems.map((text) => make("p", text, "alert bad")),
    ...unsaved.map((draft) => within("p", "alert bad", "What you typed for ", linkTo(draft.visit), ` is not saved yet. ${draft.refusal}`)),
    ...(state.enough ? [make("p", state.enough, "alert good")] : []),
    ...(state.warnings ?? []).map((text) => make("p", text, "alert warn")),
    ...elsewhere.map((step) => within("p", "alert found", `${DOING[step.kind]} for `, linkTo(step), ".")),
  ]);
}

async function fetchState(visit) {
  try {
    return await (await fetch(`/page/state?${new URLSearchParams(visit)}`)).json();
  } catch {
    return { problem: "rtmsi does not answer. Start it again, from its shortcut. Nothing is lost." };
  }
}

async function look() {
  const number = ++looks;
  const next = await fetchState(whose());
  if (number !== looks) return;
  $("everyone").hidden = !whose().subject;
  document.body.classList.toggle("offline", Boolean(next.problem));
  if (next.problem) return showAlerts(next.problem);
  state = next;
  showAlerts();
  showHeader();
  $("overview").hidden = Boolean(state.visit);
  $("visit").hidden = !state.visit;
  if (state.visit) showVisit(state.visit);
  else showOverview();
  const step = state.steps.find((one) => one.kind === awaited && one.active);
  if (!step || step.page) awaited = "";
  // A note may have been typed while the run was starting.
  if (step?.page && !(await saveTyped(shownVisit()))) {
    sessionStorage.setItem("visit", location.hash);
    location.assign(livePage(step.page));
  }
}

$("next").onsubmit = async (event) => {
  event.preventDefault();
  const box = $("next").querySelector("input");
  const visit = { subject: box.value.trim() };
  refusal = (await fetchState(visit)).problem ?? "";
  if (refusal) return showAlerts();
  box.value = state.next;
  location.hash = new URLSearchParams(visit);
};
onhashchange = async () => {
  refusal = "";
  sessionStorage.setItem("visit", location.hash);
  $("asking").close();
  await saveTyped(shownVisit());
  look();
};
listenToTyping();
// The live page leads back to here, and knows of no subject. The token is in a cookie by now, and leaves the address.
history.replaceState(null, "", `/${location.hash === "#back" ? sessionStorage.getItem("visit") ?? "" : location.hash}`);
sessionStorage.setItem("visit", location.hash);
(async () => {
  for (;;) {
    if (!document.hidden) await look();
    await new Promise((resolve) => setTimeout(resolve, awaited ? 300 : 1000));
  }
})();
