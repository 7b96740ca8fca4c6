"""Text in any script, as a picture. A letter that cannot be drawn is an error, and never an empty box."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont, features

from rtmsi.errors import RtmsiError, choices

_LINE_HEIGHT = 1.35
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")
# The scripts of South and Southeast Asia, whose letters change shape and place with their neighbours.
_SHAPED = re.compile("[\u0900-\u0dff\u0f00-\u109f\u1780-\u17ff]")
# Chinese and Japanese break between any two letters, but not before a closing mark.
_WORD = re.compile("[\u2e80-\u9fff][\u3001\u3002\u300d\uff01\uff09\uff0c\uff1f]* *|[^ \u2e80-\u9fff]+ *| +")


@functools.cache
def _installed() -> list[Any]:
    """The plainest first."""
    from matplotlib import font_manager

    def oddness(font: Any) -> tuple[bool, int, bool, str]:
        return font.style != "normal", abs(font.weight - 400), bool(re.search("Serif|Mono", font.name)), font.name

    # Matplotlib's own list is cached, and would lack a font that was installed just now.
    fonts = []
    for path in font_manager.findSystemFonts():
        try:
            fonts.append(font_manager.ttfFontProperty(font_manager.get_font(path)))
        except (OSError, RuntimeError, NotImplementedError):  # a font of bitmaps, or a damaged one
            continue
    return sorted((font for font in fonts if not re.search("Last ?Resort", font.name)), key=oddness)


def _font_files(family: str) -> Iterator[str]:
    import matplotlib

    if not family:  # the same on every computer
        yield str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    files = [font.fname for font in _installed() if family.casefold() in ("", font.name.casefold())]
    if family and not files:
        names = dict.fromkeys(font.name for font in _installed())
        raise RtmsiError(f"display.font: no font '{family}' is installed. {choices(family, names)}")
    yield from files


@functools.cache
def _letters_of(file: str) -> frozenset[int]:
    from matplotlib import ft2font

    return frozenset(ft2font.FT2Font(file).get_charmap())


def font_for(text: str, family: str) -> str:
    """The file of a font that has all of these letters."""
    wanted = {ord(letter) for letter in text if not letter.isspace() and unicodedata.category(letter) != "Cf"}
    fewest = wanted
    for file in _font_files(family):
        lacking = wanted - _letters_of(file)
        if not lacking:
            return file
        fewest = min(fewest, lacking, key=len)
    letters = " ".join(map(chr, sorted(fewest)[:8]))
    subject = f"The font {family} lacks" if family else "No one installed font has the whole text with"
    remedy = "Name another in display.font." if family else "Install a font for that script, like one of Noto Sans."
    raise RtmsiError(f"{subject} the letters {letters}, in '{' '.join(text.split())[:40]}'. {remedy}")


def _in_drawing_order(line: str) -> str:
    """Pillow does this itself where the system has FriBiDi, which Windows lacks."""
    if features.check("raqm"):
        return line
    if _SHAPED.search(line):
        raise RtmsiError(
            f"'{line[:40]}' needs the FriBiDi library to join its letters. Install libfribidi0, or on Windows put "
            "fribidi.dll beside python.exe."
        )
    if not _RIGHT_TO_LEFT.search(line):
        return line
    import arabic_reshaper
    import bidi

    return str(bidi.get_display(arabic_reshaper.reshape(line)))


def _pieces(paragraph: str, font: ImageFont.FreeTypeFont, width: float) -> Iterator[str]:
    """Words, and of one that is wider than a line, as Thai has them, its letters with their marks."""
    for word in _WORD.findall(paragraph):
        if font.getlength(word.rstrip()) <= width:
            yield word
            continue
        starts = [k for k, letter in enumerate(word) if not k or not unicodedata.category(letter).startswith("M")]
        yield from (word[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True))


def _lines(text: str, font: ImageFont.FreeTypeFont, width: float) -> Iterator[str]:
    for paragraph in text.split("\n"):
        line = ""
        for piece in _pieces(paragraph, font, width):
            if line and font.getlength((line + piece).rstrip()) > width:
                yield line.rstrip()
                line = ""
            line += piece
        yield line.rstrip()


def letter(text: str, family: str, size: float, width: float, color: str) -> Image.Image:
    """Centred lines of at most this width, on nothing. Sizes are pixels."""
    text = unicodedata.normalize("NFC", text).expandtabs(4)
    engine = ImageFont.Layout.RAQM if features.check("raqm") else ImageFont.Layout.BASIC
    font = ImageFont.truetype(font_for(text, family), max(size, 1), layout_engine=engine)
    lines = [_in_drawing_order(line) for line in _lines(text, font, width)]
    across = max(map(font.getlength, lines)) + size
    pitch = _LINE_HEIGHT * size
    mask = Image.new("L", (2 * round(across / 2) + 2, 2 * round((len(lines) * pitch + size / 2) / 2) + 2))
    pen = ImageDraw.Draw(mask)
    for k, line in enumerate(lines):
        pen.text((mask.width / 2, mask.height / 2 + (k - (len(lines) - 1) / 2) * pitch), line, 255, font, "mm")
    picture = Image.new("RGBA", mask.size, color)
    picture.putalpha(mask)
    return picture
