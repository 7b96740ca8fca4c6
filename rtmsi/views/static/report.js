// Draws a report's pictures, and makes its terms explain themselves.
"use strict";

function showReport(panels) {
  for (const element of document.querySelectorAll("h3, .panel strong, th, td:first-child")) {
    element.replaceChildren(...explained(element.textContent));
  }
  document.querySelectorAll(".panel").forEach((section, k) => {
    const cells = (row) => [...row.cells].map((cell) => cell.textContent);
    const [header, ...rows] = [...section.querySelectorAll("tr")].map(cells);
    section.panel = panels[k] ?? { title: section.querySelector("h3").textContent, table: { header, rows } };
    section.querySelector(".save").append(...saveButtons(section));
    const body = section.querySelector(".body");
    showLegend(section);
    // This draws it at first too.
    if (panels[k]) new ResizeObserver(() => drawPicture(section)).observe(body);
    else shrinkToFit(body, 0.75);
  });
}
