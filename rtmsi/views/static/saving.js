// Saves a picture as SVG or PNG for a journal's column, and any panel's numbers as CSV.
"use strict";

let savedColumn = "single"; // the width at which all of the page's pictures are saved

function download(panel, ending, blob) {
  const name = panel.title.toLowerCase().replace(/[^\p{L}\d]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
  const link = Object.assign(make("a"), { href: URL.createObjectURL(blob), download: `${name || "figure"}.${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// One row for each point that is drawn. A trace's `meta` names it where the legend does not.
function figureNumbers({ data, layout }) {
  const [x, y] = ["xaxis", "yaxis"].map((name) => unescaped(layout.meta?.[name] ?? layout[name]?.title?.text));
  const map = data.find((trace) => trace.type === "heatmap");
  if (map) {
    const rows = map.z.flatMap((row, j) => row.map((value, k) => [map.x[k], map.y[j], value]));
    return { header: [x, y, unescaped(map.colorbar.title.text)], rows };
  }
  const hasBars = data.some((trace) => trace.error_y);
  const rows = data.filter((trace) => trace.meta !== "").flatMap((trace) =>
    trace.x.map((at, k) => {
      const value = trace.y[k], bars = trace.error_y;
      const end = (sizes, sign) => (sizes?.[k] == null || value === null ? null : Number((value + sign * sizes[k]).toPrecision(6)));
      const place = typeof at === "string" ? unescaped(at) : at;
      return [unescaped(trace.meta ?? trace.name), place, value, ...(hasBars ? [end(bars?.arrayminus, -1), end(bars?.array, 1)] : [])];
    }).filter((row) => row[2] !== null));
  return { header: ["Series", x, y, ...(hasBars ? ["Lower end", "Upper end"] : [])], rows };
}

function numbersOf(panel) {
  if (panel.numbers ?? panel.table) return panel.numbers ?? panel.table;
  if (panel.figure) return figureNumbers(panel.figure);
  if (panel.electrodes) {
    return { header: ["Channel", "Grade", "Finding"], rows: panel.electrodes.dots.map((dot) => [dot.name, dot.grade, dot.detail]) };
  }
  const { rows, step } = panel.traces;
  const time = (k, count) => Number(((k + 1 - count) * step).toFixed(4));
  const shown = (row, value) => Number(((value / row.units) * row.size + row.middle).toPrecision(5));
  return {
    header: ["Channel", "Time (s)", "Value as drawn", "Unit"],
    rows: rows.flatMap((row) => row.values.map((value, k) => [row.name, time(k, row.values.length), shown(row, value), row.unit])),
  };
}

function asCsv({ header, rows }) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run a name that looks like a formula.
    const text = /^[=+\-@\t\r]/.test(value) && !/^[+-]?[\d.,]+( [\p{L}\d .,()-]*)?$/u.test(value) ? `'${value}` : value;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  // The byte-order mark makes Excel read µ as µ.
  return new Blob(["\ufeff", [header, ...rows].map((row) => row.map(cell).join(",")).join("\r\n"), "\r\n"], { type: "text/csv" });
}

async function save(section, ending) {
  const { panel } = section;
  if (ending === "csv") return download(panel, ending, asCsv(numbersOf(drawnPanel(section))));
  const svg = await journalSvg(section, savedColumn);
  download(panel, ending, ending === "png" ? await asPng(svg) : new Blob([svg.text], { type: "image/svg+xml" }));
}

function showSavedColumn(button) {
  button.textContent = `${JOURNAL.columns[savedColumn].width_mm} mm`;
  button.title = `Figures are saved at a ${savedColumn} column's width. Click to change that.`;
}

function columnButton() {
  const button = make("button", "", "column");
  showSavedColumn(button);
  button.onclick = () => {
    savedColumn = savedColumn === "single" ? "double" : "single";
    document.querySelectorAll(".save .column").forEach(showSavedColumn);
  };
  return button;
}

// It saves whatever the section shows when it is pressed.
function saveButton(section, ending) {
  const button = make("button", ending.toUpperCase());
  button.title = ending === "csv" ? "Save the numbers" : "Save the figure, on white";
  button.onclick = () => save(section, ending);
  return button;
}

function saveButtons(section) {
  if (isPicture(section.panel)) return [columnButton(), ...["svg", "png", "csv"].map((ending) => saveButton(section, ending))];
  return section.panel.table ? [saveButton(section, "csv")] : [];
}
