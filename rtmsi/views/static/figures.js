// Draws the server's Plotly figures in the colours and type size of the page that holds them.
"use strict";

function theme() {
  const style = getComputedStyle(document.documentElement);
  const colors = ["page", "card", "ink", "muted", "edge", "accent", "warn", "bad"].map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
  return { ...Object.fromEntries(colors), family: style.fontFamily, size: parseFloat(style.fontSize), light: style.colorScheme === "light" };
}

// A mask hides the edge of a scalp map, so it has the colour of the ground.
function fillMasks(layout, ground) {
  for (const shape of layout.shapes ?? []) {
    if (shape.name === "mask") Object.assign(shape, { fillcolor: ground, line: { width: 0 } });
  }
}

// A copy for Plotly, which writes into what it is given.
function styled({ data, layout }, { card, muted, edge, family, size }, height) {
  const scale = size / 14;
  // An upright title gets smaller type rather than lose its ends.
  const upright = (title) => ({ ...title, font: { size: Math.min(0.82 * size, (height - 2.2 * size) / widthOf(title.text, 0.9)) } });
  const axis = { gridcolor: edge, linecolor: edge, zerolinecolor: edge, automargin: true, autotickangles: JOURNAL.layout.xaxis.autotickangles, title: { standoff: 6, font: { size: 0.82 * size } } };
  const template = {
    layout: {
      font: { color: muted, family, size: 0.8 * size },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      margin: { l: 10, r: 12, t: 8, b: 10 },
      xaxis: axis,
      yaxis: axis,
      polar: { bgcolor: "transparent", radialaxis: { gridcolor: edge }, angularaxis: { gridcolor: edge, linecolor: edge } },
    },
  };
  const traces = data.map((trace) => {
    const copy = { ...trace };
    for (const part of ["marker", "textfont"]) {
      if (trace[part]?.size) copy[part] = { ...trace[part], size: trace[part].size * scale };
    }
    if (trace.colorbar) copy.colorbar = { ...trace.colorbar, title: upright(trace.colorbar.title) };
    if (trace.marker?.colorbar) copy.marker.colorbar = { ...trace.marker.colorbar, title: upright(trace.marker.colorbar.title) };
    return copy;
  });
  const own = structuredClone(layout);
  fillMasks(own, card);
  for (const side in own.margin) own.margin[side] *= scale;
  if (own.yaxis?.title) own.yaxis.title = upright(own.yaxis.title);
  return { data: traces, layout: { ...own, template } };
}

// Plotly's labels are escaped.
function unescaped(text = "") {
  return text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

// A legend's text can change with each trial. The name in `meta` does not.
const curveName = (trace) => trace.meta || trace.name;
const colorOf = (trace) => trace.line?.color ?? trace.marker?.color;
const isInLegend = (trace) => Boolean(trace.name) && trace.showlegend !== false;

// The figure without the curves that are switched off. A click on the legend overrules how they began.
function visibleFigure({ panel: { figure }, switched }) {
  const isOn = (trace) => (trace.visible === "legendonly") === Boolean(switched?.has(curveName(trace)));
  const curves = figure.data.filter(isInLegend);
  function isVisible(trace) {
    if (isInLegend(trace)) return isOn(trace);
    // A band or a bar goes with the curves of its colour.
    const owners = curves.filter((curve) => colorOf(curve) === colorOf(trace));
    return owners.length ? owners.some(isOn) : isOn(trace);
  }
  return { layout: figure.layout, data: figure.data.map((trace) => ({ ...trace, visible: isVisible(trace) })) };
}

// The section's panel with only the curves that are drawn.
function drawnPanel(section) {
  if (!section.panel.figure) return section.panel;
  const { data, layout } = visibleFigure(section);
  return { ...section.panel, figure: { layout, data: data.filter((trace) => trace.visible) } };
}

const LEGEND_DASHES = { dash: "6 3", dot: "2 2", dashdot: "6 2 2 2", longdash: "11 3" };
const LEGEND_SYMBOLS = {
  circle: "M-4 0a4 4 0 0 0 8 0a4 4 0 0 0-8 0",
  square: "M-4-4h8v8h-8z",
  diamond: "M0-5l5 5-5 5-5-5z",
  "triangle-up": "M0-5l5 9h-10z",
  cross: "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
  x: "M-4-2.5l1.5-1.5 2.5 2.5 2.5-2.5 1.5 1.5-2.5 2.5 2.5 2.5-1.5 1.5-2.5-2.5-2.5 2.5-1.5-1.5 2.5-2.5z",
};

// A drawing, since browsers print no backgrounds.
function legendMark({ color = "currentColor", dash, symbol = "circle", isLine }) {
  if (isLine) {
    const pen = { stroke: color, "stroke-width": 2.5, "stroke-dasharray": LEGEND_DASHES[dash] ?? "none" };
    return shape("svg", { viewBox: "0 -5 16 10" }, shape("path", { d: "M0 0h16", ...pen }));
  }
  const isOpen = String(symbol).endsWith("-open");
  const paint = isOpen ? { fill: "none", stroke: color } : { fill: color };
  const outline = LEGEND_SYMBOLS[String(symbol).replace("-open", "")] ?? LEGEND_SYMBOLS.circle;
  return shape("svg", { viewBox: "-5 -5 10 10" }, shape("path", { d: outline, ...paint }));
}

// A line of text above the figure, which takes less room than Plotly's own legend.
function showLegend(section) {
  const { data, layout } = section.panel.figure ? visibleFigure(section) : { data: [], layout: {} };
  const curves = layout.showlegend === false ? [] : data.filter(isInLegend);
  const entries = curves.map((trace) => ({
    name: trace.name, curve: curveName(trace), visible: trace.visible,
    color: colorOf(trace), dash: trace.line?.dash, symbol: trace.marker?.symbol, isLine: trace.mode?.includes("lines"),
  }));
  fill(section.querySelector(".key"), entries, () => entries.map(({ name, curve, visible, ...style }) => {
    const entry = make("button", unescaped(name));
    entry.prepend(legendMark(style));
    entry.ariaPressed = visible;
    entry.onclick = () => {
      section.switched ??= new Set();
      if (!section.switched.delete(curve)) section.switched.add(curve);
      showLegend(section);
      drawPicture(section);
    };
    return entry;
  }));
}

async function drawFigure(section, body) {
  const fresh = !body.querySelector(".plot");
  if (fresh) body.replaceChildren(make("div", "", "plot"));
  const { data, layout } = styled(visibleFigure(section), theme(), body.clientHeight);
  // uirevision keeps a zoom while the data change under it.
  const sized = { ...layout, width: body.clientWidth, height: body.clientHeight, showlegend: false, uirevision: section.panel.title };
  const plot = await Plotly.react(body.firstChild, data, sized, { displayModeBar: false });
  if (fresh) plot.on("plotly_click", ({ points }) => points[0].customdata && section.onChannel?.(points[0].customdata));
}

// Whatever the section's panel pictures, at the size that its body has now.
async function drawPicture(section) {
  const { panel } = section, body = section.querySelector(".body");
  body.drawnAt = `${body.clientWidth} ${body.clientHeight}`;
  if (panel.figure) return drawFigure(section, body);
  // A cap often looks as it did, and its hundreds of shapes would hold up the trial's figures.
  const look = theme();
  fill(body, [panel.electrodes ?? panel.traces, body.drawnAt, look], () => [drawing(panel, body.clientWidth, body.clientHeight, look)]);
  // On the body, since a drawing may be replaced between the press and the release.
  body.onpointerdown = ({ target }) => {
    const name = target.closest("[data-channel]")?.dataset.channel;
    if (name) section.onChannel?.(name);
  };
}

function isPicture(panel) {
  return Boolean(panel.figure || panel.traces || panel.electrodes);
}
