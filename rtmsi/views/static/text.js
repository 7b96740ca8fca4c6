// Text on the page and in reports. Text from streams and people only ever goes in as text, never as markup.
"use strict";

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Untouched elements keep their focus and an open menu. Returns whether anything changed.
function fill(element, value, build) {
  const key = JSON.stringify(value);
  if (element.shown === key) return false;
  element.replaceChildren(...build(value));
  element.shown = key;
  return true;
}

const TERM_PATTERN = (() => {
  const longestFirst = Object.keys(TERMS).sort((a, b) => b.length - a.length);
  const escaped = longestFirst.map((term) => term.replace(/[()+/]/g, "\\$&"));
  return new RegExp(`(?<![\\p{L}\\d])((?:${escaped.join("|")})s?)(?![\\p{L}\\d])`, "iu");
})();

// The text as nodes, in which each term of the glossary explains itself on hover.
function explained(text) {
  return text.split(TERM_PATTERN).map((part, k) => {
    if (k % 2 === 0) return part;
    const term = part.toLowerCase();
    return Object.assign(make("abbr", part), { title: TERMS[term] ?? TERMS[term.slice(0, -1)] });
  });
}

function makeExplained(tag, text, className = "") {
  const element = make(tag, "", className);
  element.append(...explained(text));
  return element;
}

// Smaller type is better than a cut word. What still does not fit may break anywhere.
function shrinkToFit(element, smallest) {
  const style = element.style;
  const fits = () => element.scrollWidth <= element.clientWidth + 1;
  element.classList.remove("broken");
  style.removeProperty("--fit");
  for (let size = 0.95; !fits() && size >= smallest; size -= 0.05) style.setProperty("--fit", size);
  element.classList.toggle("broken", !fits());
}
