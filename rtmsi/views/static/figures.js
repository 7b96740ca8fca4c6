// Draws the server's figures in the colours and type size of the page that holds them.
"use strict";

function theme() {
  const style = getComputedStyle(document.documentElement);
  const color = (name) => style.getPropertyValue(`--${name}`).trim();
  return {
    ink: color("ink"),
    muted: color("muted"),
    edge: color("edge"),
    accent: color("accent"),
    family: style.fontFamily,
    size: parseFloat(style.fontSize),
  };
}

function drawFigure(element, { data, layout }) {
  const { ink, muted, edge, family, size } = theme();
  const scale = size / 14;
  const axis = { gridcolor: edge, linecolor: edge, zerolinecolor: edge, automargin: true, title: { standoff: 6 } };
  const template = {
    layout: {
      font: { color: muted, family, size: 0.8 * size },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      margin: { l: 10, r: 10, t: 6, b: 10 },
      xaxis: axis,
      yaxis: axis,
      polar: { bgcolor: "transparent", radialaxis: { gridcolor: edge }, angularaxis: { gridcolor: edge, linecolor: edge } },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: ink }, itemwidth: 30, traceorder: "normal" },
    },
  };
  for (const trace of data) {
    if (trace.marker?.size) trace.marker.size *= scale;
    if (trace.textfont?.size) trace.textfont.size *= scale;
  }
  for (const side in layout.margin) layout.margin[side] *= scale;
  // uirevision keeps a zoom or a hidden curve while the data change under it.
  const full = { ...layout, template, uirevision: element.dataset.title ?? "" };
  return Plotly.react(element, data, full, { displayModeBar: false, responsive: true });
}

function drawTraces(canvas, { seconds, step, names, colors, chosen, rows, markers }) {
  const { ink, muted, edge, accent, family, size } = theme();
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${0.8 * size}px ${family}`;
  pen.textBaseline = "middle";
  const left = Math.min(Math.max(...names.map((name) => pen.measureText(name).width)), 7 * size) + 8;
  const top = 1.2 * size, bottom = height - 1.2 * size, pitch = (bottom - top) / rows.length;
  const x = (time) => width + (time / seconds) * (width - left);
  const upright = (time, color) => {
    pen.fillStyle = color;
    pen.fillRect(Math.round(x(time)), top, 1, bottom - top);
  };
  for (let second = 1; second < seconds; second++) {
    upright(-second, edge);
    pen.fillStyle = muted;
    pen.fillText(`−${second} s`, x(-second) - size, height - 0.5 * size);
  }
  for (const [time, name, color] of markers) {
    upright(time, color);
    pen.fillText(name.slice(0, 16), x(time), 0.5 * size);
  }
  rows.forEach((row, k) => {
    const middle = top + (k + 0.5) * pitch;
    pen.fillStyle = pen.strokeStyle = colors[k] ?? (k === chosen ? accent : ink);
    pen.fillText(names[k], 0, middle, left - 8);
    pen.globalAlpha = colors[k] || k === chosen ? 1 : 0.7;
    pen.beginPath();
    row.forEach((value, at) => pen.lineTo(x((at + 1 - row.length) * step), middle - (value / 100) * pitch));
    pen.stroke();
    pen.globalAlpha = 1;
  });
  return (y) => names[Math.floor((y - top) / pitch)];
}
