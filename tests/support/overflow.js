// What on this page is cut off, scrolls out of sight within its box, or lies over a curve.
() => {
  const problems = [];
  const name = (element) => `${element.closest(".panel")?.querySelector("h3").textContent ?? ""}: ${element.textContent.slice(0, 40)}`;
  const isWithin = (inner, outer) =>
    inner.left >= outer.left - 2 && inner.right <= outer.right + 2 && inner.top >= outer.top - 2 && inner.bottom <= outer.bottom + 2;
  const overlaps = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;

  if (document.documentElement.scrollWidth > innerWidth) problems.push("The page scrolls sideways.");
  for (const box of document.querySelectorAll(".panel, .tile, .tile > *, .alert, #alerts, #conclusions, nav, .body:has(table, ol)")) {
    if (box.scrollWidth > box.clientWidth + 2 || box.scrollHeight > box.clientHeight + 4) problems.push(`Overflows: ${name(box)}`);
  }
  for (const text of document.querySelectorAll(".body svg text")) {
    const own = text.getBoundingClientRect();
    if (own.width && !isWithin(own, text.closest(".body").getBoundingClientRect())) problems.push(`Cut off: ${name(text)}`);
  }
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    const [legend, axes] = [".key", ".nsewdrag"].map((part) => plot.closest(".panel").querySelector(part)?.getBoundingClientRect());
    if (legend && axes && overlaps(legend, axes)) problems.push(`Legend over the axes: ${name(plot)}`);
    if (axes && axes.height < 50) problems.push(`No room for the axes: ${name(plot)}`);
  }
  return problems;
}
