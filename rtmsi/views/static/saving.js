// Saves a picture as SVG or PNG in a light style for print, and any panel's numbers as CSV.
"use strict";

const PRINT_SIZE = { width: 760, height: 480 };
const PNG_SCALE = 3; // 300 dots an inch across a journal's page

function download(panel, ending, blob) {
  const name = panel.title.toLowerCase().replace(/[^\p{L}\d]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
  const link = Object.assign(make("a"), { href: URL.createObjectURL(blob), download: `${name || "figure"}.${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function printedFigure(section) {
  const { data, layout } = styled(visibleFigure(section), PRINT, PRINT_SIZE.height);
  const own = layout.template.layout;
  const axis = { ...own.xaxis, showgrid: false, zeroline: false, showline: true, linecolor: PRINT.ink, ticks: "outside", tickcolor: PRINT.ink };
  Object.assign(own, { paper_bgcolor: PRINT.page, xaxis: axis, yaxis: axis, margin: { l: 16, r: 24, t: 16, b: 16 } });
  const address = await Plotly.toImage({ data, layout }, { format: "svg", ...PRINT_SIZE });
  return decodeURIComponent(address.slice(address.indexOf(",") + 1));
}

function printedDrawing(panel) {
  const picture = drawing(panel, PRINT_SIZE.width, PRINT_SIZE.height, { ...PRINT, size: 14 });
  picture.prepend(shape("rect", { ...PRINT_SIZE, fill: PRINT.page }));
  return new XMLSerializer().serializeToString(picture);
}

async function asPng(svg) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
  await image.decode();
  const canvas = Object.assign(make("canvas"), { width: PNG_SCALE * PRINT_SIZE.width, height: PNG_SCALE * PRINT_SIZE.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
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
  if (ending === "csv") return download(panel, ending, asCsv(numbersOf(panel)));
  const svg = panel.figure ? await printedFigure(section) : printedDrawing(panel);
  download(panel, ending, ending === "png" ? await asPng(svg) : new Blob([svg], { type: "image/svg+xml" }));
}

// They save whatever the section shows when they are pressed.
function saveButtons(section) {
  const endings = isPicture(section.panel) ? ["svg", "png", "csv"] : section.panel.table ? ["csv"] : [];
  return endings.map((ending) => {
    const button = make("button", ending.toUpperCase());
    button.title = ending === "csv" ? "Save the numbers" : "Save the figure, on white";
    button.onclick = () => save(section, ending);
    return button;
  });
}
