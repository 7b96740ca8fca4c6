// Traces and electrodes, as plain SVG: it is quick to redraw, and saves as it is.
"use strict";

// Each grade is a fill and its text. Faults are bright and the good are dull, so brightness tells them apart too.
const GRADES = {
  dead: ["#f4b6ff", "#111111"],
  bad: ["#e02424", "#ffffff"],
  poor: ["#ff8f1f", "#111111"],
  fair: ["#f7e463", "#111111"],
  good: ["#155e4b", "#ffffff"],
  unknown: ["#4a5563", "#ffffff"],
  "left out": ["#4a5563", "#c9d0d9"],
};
const SMALLEST_TYPE = 6.5;
const LETTER_WIDTH = 0.62; // of the type size, roughly

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function words(text, x, y, size, fill, more = {}) {
  return shape("text", { x, y: y + 0.35 * size, "font-size": size, fill, ...more }, text);
}

function widthOf(text, size) {
  return LETTER_WIDTH * size * text.length;
}

function drawing(panel, width, height, look) {
  const parts = panel.traces ? traceParts(panel.traces, width, height, look) : electrodeParts(panel.electrodes, width, height, look);
  return shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": look.family, class: "drawing" }, ...parts);
}

function traceParts({ seconds, step, rows, markers, scale }, width, height, look) {
  const size = 0.8 * look.size;
  const top = 1.4 * size, bottom = height - 1.6 * size, pitch = (bottom - top) / rows.length;
  const type = Math.min(size, Math.max(pitch, look.smallestType ?? SMALLEST_TYPE));
  const widest = (key) => Math.max(...rows.map((row) => widthOf(row[key].slice(0, 16), type)));
  const left = widest("name") + 8, right = width - Math.max(widest("aside"), widthOf(scale, size) + 6) - 10;
  const x = (time) => right + (time / seconds) * (right - left);
  const upright = (time, stroke) => shape("line", { x1: x(time), x2: x(time), y1: top, y2: bottom, stroke });
  const parts = [];

  for (let second = 0; second < seconds; second += seconds > 10 ? 2 : 1) {
    const text = second ? `−${second} s` : "0 s";
    parts.push(upright(-second, look.edge), words(text, x(-second), height - 0.7 * size, size, look.muted, { "text-anchor": "middle" }));
  }
  let free = left; // where the next marker's name has room
  for (const [time, name, color] of markers) {
    parts.push(upright(time, color));
    const text = name.slice(0, 16), end = x(time) + widthOf(text, 1.15 * size);
    if (x(time) >= free && end <= width) {
      parts.push(words(text, x(time), 0.6 * size, size, color));
      free = end;
    }
  }
  rows.forEach((row, k) => {
    const middle = top + (k + 0.5) * pitch, color = look[row.tone] ?? look.ink;
    const at = (value, place) => `${x((place + 1 - row.values.length) * step).toFixed(1)},${(middle - (value / row.units) * pitch).toFixed(1)}`;
    parts.push(shape("g", row.analysed ? { "data-channel": row.name } : {},
      shape("rect", { x: 0, y: middle - pitch / 2, width, height: pitch, fill: look.accent, "fill-opacity": row.chosen ? 0.12 : 0 }),
      words(row.name.slice(0, 16), 0, middle, type, color),
      shape("polyline", { points: row.values.map(at).join(" "), fill: "none", stroke: color, "stroke-width": 0.9, "stroke-linejoin": "round" }),
      words(row.aside, right + 10, middle, type, row.tone ? color : look.muted)));
  });
  // The bar is as tall as a row.
  parts.push(
    shape("line", { x1: right + 4, x2: right + 4, y1: bottom - pitch, y2: bottom, stroke: look.ink, "stroke-width": 2 }),
    words(scale, right + 16, height - 0.7 * size, size, look.ink));
  return parts;
}

function electrodeParts({ dots, radius, on_head: onHead, legend, large }, width, height, look) {
  const grades = look.light ? JOURNAL.grades : GRADES;
  const size = look.size * (large ? 1.25 : 0.8), parts = [];
  legend.forEach(([grade, text], k) => {
    const y = (0.8 + 1.5 * k) * size;
    parts.push(shape("circle", { cx: 0.6 * size, cy: y, r: 0.5 * size, fill: grades[grade][0] }), words(text, 1.5 * size, y, size, look.ink));
  });
  const left = Math.max(...legend.map(([, text]) => widthOf(text, size))) + 1.7 * size;
  const reach = (key, rim) => [
    Math.min(onHead ? -1 : Infinity, ...dots.map((dot) => dot[key] - radius)),
    Math.max(onHead ? rim : -Infinity, ...dots.map((dot) => dot[key] + radius)),
  ];
  const [[west, east], [south, north]] = [reach("x", 1), reach("y", 1.1)];
  const zoom = Math.max(Math.min((width - left - 6) / (east - west), (height - 6) / (north - south)), 1);
  const x = (value) => (left + width) / 2 + (value - (west + east) / 2) * zoom;
  const y = (value) => height / 2 - (value - (south + north) / 2) * zoom;

  if (onHead) {
    const outline = { fill: "none", stroke: look.muted };
    parts.push(
      shape("circle", { cx: x(0), cy: y(0), r: zoom, ...outline }),
      shape("polyline", { points: `${x(-0.1)},${y(0.995)} ${x(0)},${y(1.1)} ${x(0.1)},${y(0.995)}`, ...outline }));
  }
  const r = radius * zoom;
  for (const dot of dots) {
    const [fill, ink] = grades[dot.grade];
    const type = Math.min((1.85 * r) / widthOf(dot.label, 1), 0.85 * r);
    const ring = dot.chosen ? { stroke: look.accent, "stroke-width": Math.max(r / 6, 2) } : {};
    parts.push(shape("g", { "data-channel": dot.name, "data-grade": dot.grade },
      shape("title", {}, `${dot.name}: ${dot.detail}`),
      shape("circle", { cx: x(dot.x), cy: y(dot.y), r, fill, ...ring }),
      type < (look.smallestType ?? SMALLEST_TYPE) && !large ? "" : words(dot.label, x(dot.x), y(dot.y), type, ink, { "text-anchor": "middle" })));
  }
  return parts;
}
