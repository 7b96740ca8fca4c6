"""A report whose contents are settled. It can be written to a file, or give its figures to Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.plots import Panel
from rtmsi.views.report_file import write_report
from rtmsi.views.report_html import Item, Paragraph, Renderer, report_html, sections_html

METHODS, REFERENCES = "Methods", "References"  # the titles of these sections


@dataclass(frozen=True, kw_only=True)
class ReportDocument:
    title: str
    sections: Mapping[str, Sequence[Item]]
    facts: str = ""  # the line under the title
    folded: Sequence[str] = ()  # the sections that open on a click
    paradigm: Paradigm | None = None  # gives swept conditions their readable names
    conditions: Sequence[str] = ()  # all of them, in the order that gives them their colours

    def _rendered(self) -> tuple[str, list[Panel | None]]:
        """Return the sections' HTML, and the picture of each card in it."""
        renderer = Renderer(self.paradigm, self.conditions)
        body = sections_html(self.sections, self.folded, renderer)
        return body, renderer.pictures

    def write(self, path: Path) -> None:
        body, pictures = self._rendered()
        write_report(path, report_html(self.title, self.facts, body, pictures))

    def pictures(self) -> list[Panel]:
        """Return the panels that the report draws, in its order and with its names and colours."""
        _, pictures = self._rendered()
        return [panel for panel in pictures if panel]

    def methods(self) -> dict[str, str]:
        """Return the paragraphs of the methods by their titles, and the references with one on each line."""
        by_title = {item.title: item.text for item in self.sections.get(METHODS, ()) if isinstance(item, Paragraph)}
        references = [item for item in self.sections.get(REFERENCES, ()) if isinstance(item, str)]
        if references:
            by_title[REFERENCES] = "\n".join(references)
        return by_title
