// The live page's panels, and their controls.
"use strict";

function makeTable({ header, rows, tones }) {
  const table = make("table");
  table.createTHead().insertRow().append(...header.map((cell) => makeExplained("th", cell)));
  const body = table.createTBody();
  rows.forEach((row, k) => {
    const classes = (cell, column) => `${tones[k][column]} ${cell.length < 10 ? "short" : ""}`;
    body.insertRow().append(...row.map((cell, column) => (column ? make : makeExplained)("td", cell, classes(cell, column))));
  });
  return table;
}

function makeTodo(items) {
  const list = make("ol", "", "todo");
  for (const { name, grade, finding, advice } of items) {
    const item = list.appendChild(make("li")), badge = make("b", name);
    [badge.style.background, badge.style.color] = GRADES[grade];
    item.append(badge, makeExplained("span", finding), make("i", advice));
  }
  return list;
}

function makeControl({ name, label, options, hint }) {
  const menu = make("select");
  menu.append(...options.map(([value, text]) => new Option(text, value)));
  menu.name = name;
  menu.onchange = () => {
    choose(name, menu.value);
    menu.blur(); // or the arrow keys would stay with the menu
  };
  const labelled = Object.assign(make("label", label), { title: hint });
  menu.ariaLabel = label;
  labelled.append(menu);
  return labelled;
}

function showControls(bar, controls) {
  fill(bar, controls.map(({ value, ...rest }) => rest), (list) => list.map(makeControl));
  controls.forEach(({ value }, k) => {
    const menu = bar.children[k].lastChild;
    if (document.activeElement !== menu) menu.value = value;
  });
}

// A control's keys each move it a step. One with a single key goes round.
function pressKey(key) {
  for (const section of $("panels").children) {
    for (const { name, options, value, keys } of section.panel.controls ?? []) {
      if (!(key in keys)) continue;
      const values = options.map(([own]) => own);
      const next = values.indexOf(values.includes(choice[name]) ? choice[name] : value) + keys[key];
      const goesRound = Object.keys(keys).length === 1;
      choose(name, values[goesRound ? next % values.length : Math.max(0, Math.min(next, values.length - 1))]);
      return true;
    }
  }
  return false;
}

// The curves that were switched in each panel's legend. They outlast a visit to another view.
const switchedCurves = new Map();

function makeSection(id) {
  const section = make("section", "", "panel"), head = make("div", "", "head"), body = make("div", "", "body");
  head.append(make("h3"), make("span", "", "save"));
  section.append(head, make("strong"), make("div", "", "controls"), make("div", "", "key"), body, make("small"));
  section.dataset.id = id;
  if (!switchedCurves.has(id)) switchedCurves.set(id, new Set());
  section.switched = switchedCurves.get(id);
  section.onChannel = (name) => choose("channel", name);
  section.resized = new ResizeObserver(() => {
    if (section.panel?.table) shrinkToFit(body, 0.75);
    else if (body.drawnAt && body.drawnAt !== `${body.clientWidth} ${body.clientHeight}`) drawPicture(section);
  });
  section.resized.observe(body);
  return section;
}

function removeSection(section) {
  section.resized.disconnect();
  section.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  section.remove();
}

// All but its picture. Returns whether its table changed.
function showText(section, panel) {
  const [head, headline, controls, , body, note] = section.children;
  section.panel = panel;
  fill(head.firstChild, panel.title, explained);
  fill(head.lastChild, panel.kind, () => saveButtons(section));
  fill(headline, panel.headline ?? "", explained);
  headline.className = panel.tone ?? "";
  showControls(controls, panel.controls ?? []);
  showLegend(section);
  note.textContent = panel.note ?? "";
  if (panel.todo) fill(body, panel.todo, (items) => [makeTodo(items)]);
  if (panel.text) fill(body, panel.text, (text) => [make("p", text)]);
  return Boolean(panel.table) && fill(body, panel.table, (table) => [makeTable(table)]);
}

// No table scrolls within its panel, where rows would hide. It gets tighter, and then the page grows.
function fitTables(main) {
  main.classList.remove("tight");
  main.querySelectorAll(".body:has(table)").forEach((body) => shrinkToFit(body, 0.75));
  main.classList.toggle("tight", document.documentElement.scrollHeight > innerHeight);
}

// A row of tables takes only the height that it needs, and leaves the rest to the pictures.
function sizeRows(main) {
  const sections = [...main.children];
  const hasPicture = [1, 2].map((row) => sections.some(({ panel, style }) =>
    isPicture(panel) && (style.gridRowStart === `${row}` || style.gridRowEnd === "span 2")));
  const sizes = hasPicture.map((has) => (has || !hasPicture.includes(true) ? "minmax(min-content, 1fr)" : "min-content"));
  main.style.gridTemplateRows = sizes.join(" ");
}

async function showPanels({ view, panels }) {
  const main = $("panels"), fresh = [];
  const byId = new Map(panels.map((panel) => [panel.id, panel]));
  for (const section of [...main.children]) {
    const next = byId.get(section.dataset.id);
    if (!next || (next.kind && next.kind !== section.panel.kind)) removeSection(section);
  }
  let tablesChanged = false;
  panels.forEach((panel, k) => {
    if (main.children[k]?.dataset.id !== panel.id) main.insertBefore(makeSection(panel.id), main.children[k] ?? null);
    const section = main.children[k];
    section.style.gridArea = panel.area;
    section.classList.toggle("stale", panel.stale);
    if (!panel.kind) return; // the page shows it already
    section.dataset.kind = panel.kind;
    tablesChanged = showText(section, panel) || tablesChanged;
    if (isPicture(panel)) fresh.push(section);
  });
  sizeRows(main);
  if (tablesChanged) fitTables(main);
  await Promise.all(fresh.map(drawPicture));
  main.dataset.view = view;
}
