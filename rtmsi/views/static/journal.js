// Lays a picture out for a journal's column, as SVG or PNG. JOURNAL is the STYLE of figures/journal.py.
"use strict";

const PNG_DPI = 600; // what journals ask of line art
const MM_PER_INCH = 25.4;
const LEGEND_MARK = 45; // pixels that Plotly sets before a legend's name
const { font: JOURNAL_FONT, paper_bgcolor: PAPER } = JOURNAL.layout;
const JOURNAL_TITLE = JOURNAL.layout.yaxis.title.font;
// For the pictures that are drawn without Plotly. Their labels are 0.8 of `size`.
const JOURNAL_LOOK = {
  ink: JOURNAL_FONT.color, muted: "#333333", edge: "#e3e3e3", accent: "#2f5fc4", warn: "#8a5a00", bad: "#c62828",
  family: JOURNAL_FONT.family, size: JOURNAL_FONT.size / 0.8, smallestType: JOURNAL_FONT.size, light: true,
};

// Breaks a label between its words, into lines that fit this room.
function wrapped(text, room, typeSize) {
  const letters = room / (JOURNAL.letterWidth * typeSize);
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && `${lines.at(-1)} ${word}`.length <= letters) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines.join("<br>");
}

// A copy of the figure in the journal's style, with its long labels broken.
function journalFigure(figure, width, axesHeight) {
  const { data, layout } = structuredClone(figure);
  const hasLegend = layout.showlegend !== false;
  const uprightTitles = [layout.yaxis?.title];
  for (const trace of data) {
    trace.showlegend = hasLegend && Boolean(trace.name) && trace.showlegend !== false;
    if (trace.showlegend) trace.name = wrapped(trace.name, width - LEGEND_MARK, JOURNAL_FONT.size);
    uprightTitles.push(trace.colorbar?.title, trace.marker?.colorbar?.title);
  }
  for (const title of uprightTitles) {
    if (title?.text) Object.assign(title, { text: wrapped(title.text, axesHeight, JOURNAL_TITLE.size), font: JOURNAL_TITLE });
  }
  const { xaxis = {} } = layout;
  if (xaxis.title?.text) xaxis.title.text = wrapped(xaxis.title.text, JOURNAL.xTitleShare * width, JOURNAL_TITLE.size);
  if (xaxis.ticktext) xaxis.ticktext = xaxis.ticktext.map((text) => wrapped(String(text), JOURNAL.xTickShare * width, JOURNAL_FONT.size));
  fillMasks(layout, PAPER);
  layout.showlegend = data.some((trace) => trace.showlegend);
  layout.legend = { maxheight: 10000, ...layout.legend }; // or a long one would scroll
  layout.template = { layout: JOURNAL.layout };
  return { data, layout };
}

// Draws the figure out of sight, and gives it the height that leaves its axes theirs beside the labels and the legend.
async function figureSvg(figure, width, axesHeight) {
  const { data, layout } = journalFigure(figure, width, axesHeight);
  const plot = document.body.appendChild(make("div", "", "out-of-sight"));
  try {
    const ampleHeight = 5 * axesHeight;
    // On a copy, since Plotly writes the ranges that suit this height into the layout.
    await Plotly.newPlot(plot, structuredClone({ data, layout: { ...layout, width, height: ampleHeight } }));
    const axes = plot.querySelector(".nsewdrag")?.getBoundingClientRect();
    const height = Math.round(axesHeight + (axes ? ampleHeight - axes.height : 0));
    const address = await Plotly.toImage({ data, layout }, { format: "svg", width, height });
    const text = decodeURIComponent(address.slice(address.indexOf(",") + 1));
    return new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  } finally {
    Plotly.purge(plot);
    plot.remove();
  }
}

function drawingSvg(panel, width, axesHeight) {
  // Each trace needs a line of type for its name, and a cap needs the whole width for its labels.
  const needed = panel.traces ? 1.2 * JOURNAL_FONT.size * (panel.traces.rows.length + 3) : 0.75 * width;
  const height = Math.round(Math.max(axesHeight, needed));
  const small = panel.electrodes ? { electrodes: { ...panel.electrodes, large: false } } : panel;
  const svg = drawing(small, width, height, JOURNAL_LOOK);
  svg.prepend(shape("rect", { width, height, fill: PAPER }));
  return svg;
}

// The section's picture as the text of an SVG file, with its size in millimetres.
async function journalSvg(section, column) {
  const { width_mm: widthMm, axes_mm: axesMm } = JOURNAL.columns[column];
  const width = Math.round(widthMm * JOURNAL.pxPerMm);
  const axesHeight = axesMm * JOURNAL.pxPerMm;
  const svg = section.panel.figure ? await figureSvg(visibleFigure(section), width, axesHeight) : drawingSvg(section.panel, width, axesHeight);
  const height = Number(svg.getAttribute("height"));
  const heightMm = (widthMm * height) / width;
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("width", `${widthMm}mm`);
  svg.setAttribute("height", `${heightMm.toFixed(2)}mm`);
  return { text: new XMLSerializer().serializeToString(svg), widthMm, heightMm };
}

// The checksum that ends each chunk of a PNG file.
function crc32(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xedb88320 : crc >>> 1;
  }
  return ~crc >>> 0;
}

// A canvas does not store its resolution, without which a word processor would show the picture six times too large.
function withResolution(png) {
  const pixelsPerMetre = Math.round((1000 * PNG_DPI) / MM_PER_INCH);
  const chunk = new Uint8Array(21);
  const fields = new DataView(chunk.buffer);
  fields.setUint32(0, 9); // the length of its data
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  fields.setUint32(8, pixelsPerMetre);
  fields.setUint32(12, pixelsPerMetre);
  fields.setUint8(16, 1); // the unit is the metre
  fields.setUint32(17, crc32(chunk.subarray(4, 17)));
  const headerEnd = 33; // after the signature and the IHDR chunk
  return new Blob([png.slice(0, headerEnd), chunk, png.slice(headerEnd)], { type: "image/png" });
}

async function asPng({ text, widthMm, heightMm }) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = make("canvas");
  canvas.width = Math.round((widthMm * PNG_DPI) / MM_PER_INCH);
  canvas.height = Math.round((heightMm * PNG_DPI) / MM_PER_INCH);
  const pen = canvas.getContext("2d");
  pen.fillStyle = PAPER;
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  return withResolution(await new Promise((resolve) => canvas.toBlob(resolve)));
}
