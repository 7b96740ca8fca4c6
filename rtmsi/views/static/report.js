// Draws a report's pictures, and makes its terms explain themselves.
"use strict";

// The panel as it is on another channel or region. Only what differs there is stored.
function turnedTo(panel, place) {
  const { panel: own, layout, data } = new Map(panel.places).get(place);
  const figure = { layout: { ...panel.figure.layout, ...layout }, data: panel.figure.data.map((trace, k) => ({ ...trace, ...data[k] })) };
  return { ...panel, ...own, figure };
}

function placeMenu(section) {
  const first = section.panel, menu = make("select");
  menu.ariaLabel = "Channel or region";
  menu.append(...first.places.map(([place]) => new Option(place, place, false, place === first.here)));
  menu.onchange = () => {
    const { title, note } = (section.panel = turnedTo(first, menu.value));
    section.querySelector("h3").replaceChildren(...explained(title));
    section.querySelector("small").textContent = note ?? "";
    if (first.headline) section.querySelector("strong").replaceChildren(...explained(section.panel.headline));
    showLegend(section);
    drawPicture(section);
  };
  return menu;
}

// Draws a picture, or fits a table, to the room that its card has now.
function fitCard(section) {
  if (isPicture(section.panel)) drawPicture(section);
  else shrinkToFit(section.querySelector(".body"), 0.75);
}

// A browser does not wait for a page that is about to print, so all is opened and drawn within the event.
function printWhole() {
  const root = document.documentElement;
  let folded = [];
  const begin = () => {
    if (root.classList.contains("printing")) return;
    root.classList.add("printing");
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const part of folded) part.open = true;
    document.querySelectorAll(".panel").forEach(fitCard);
  };
  const end = () => {
    root.classList.remove("printing");
    for (const part of folded.splice(0)) part.open = false;
    document.querySelectorAll("details[open] .panel").forEach(fitCard);
  };
  let isPrinting = false;
  addEventListener("beforeprint", () => {
    isPrinting = true;
    begin();
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    end();
  });
  // A preview of the print style sends neither event. While Chromium loads a print's images, it says that print is off.
  matchMedia("print").addEventListener("change", ({ matches }) => {
    if (matches) begin();
    else if (!isPrinting) end();
  });
}

function showReport(panels) {
  for (const element of document.querySelectorAll("h3, .panel strong, th, td:first-child")) {
    element.replaceChildren(...explained(element.textContent));
  }
  document.querySelectorAll(".panel").forEach((section, k) => {
    const cells = (row) => [...row.cells].map((cell) => cell.textContent);
    const [header, ...rows] = [...section.querySelectorAll("tr")].map(cells);
    section.panel = panels[k] ?? { title: section.querySelector("h3").textContent, table: { header, rows } };
    section.querySelector(".save").append(...(section.panel.places ? [placeMenu(section)] : []), ...saveButtons(section));
    const body = section.querySelector(".body"), part = section.closest("details");
    showLegend(section);
    // A folded part is drawn only once it is opened, so that a long report comes up at once.
    const show = () => part.open && fitCard(section);
    part.addEventListener("toggle", show);
    if (panels[k]) new ResizeObserver(show).observe(body);
    else show();
  });

  printWhole();

  const parts = [...document.querySelectorAll("details")];
  const openAll = () => parts.forEach((part) => { part.open = true; });
  for (const link of document.querySelectorAll("nav a")) {
    link.onclick = () => { document.getElementById(decodeURIComponent(link.hash.slice(1))).open = true; };
  }
  if (parts.some((part) => !part.open)) document.querySelector("nav").append(Object.assign(make("button", "Open all"), { onclick: openAll }));
}
