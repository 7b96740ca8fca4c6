import numpy as np
import pytest
from PIL import features

from rtmsi.booth.checks.design import check_design
from rtmsi.booth.screen import lettering
from rtmsi.booth.screen.lettering import font_for, letter
from rtmsi.design.paradigm.texts import Texts
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import load_rig
from rtmsi.devices.responses import Press
from rtmsi.errors import RtmsiError
from tests.support.making import paradigm
from tests.support.virtual_booth import VirtualScreen, virtual_booth

RUSSIAN = {key: f"«{key}»" for key in Texts.model_fields} | {"block_done": "Блок {block} из {blocks}"}


def ink(text, width=900):
    return np.asarray(letter(text, "", 40, width, "white"))[..., 3] > 128


def pieces(mask):
    """The widths of the stretches of ink, from the left."""
    edges = np.flatnonzero(np.diff(mask.any(axis=0), prepend=False, append=False))
    return (edges[1::2] - edges[::2]).tolist()


def test_no_word_of_rtmsi_own_is_left_on_the_screen():
    blocks = {"one": {"conditions": ["A", "O"], "instructions": "Слушайте"}, "two": {"conditions": ["V", "AV"]}}
    changes = {"instructions": "Привет", "texts": RUSSIAN, "blocks": blocks, "schedule": {"practice": 1}}
    design = paradigm(trials=1, conditions={"O": {"stimuli": [], "trials": 1}}, **changes)
    screen, shown = VirtualScreen(60), {}
    booth, run = virtual_booth(design, screen)

    def read(text):
        shown[text] = True
        booth.presses = [Press("space", True, screen.time)]

    screen.draw_text = read
    run()
    feedback = "«no_hits»\n«false_alarms»\n\n«press_to_go_on»"
    assert list(shown) == [
        "Привет\n\n«press_to_go_on»",
        f"«practice_done»\n\n{feedback}",
        "Слушайте\n\n«press_to_go_on»",
        f"Блок 1 из 2\n\n{feedback}",
        "«finished»",
    ]


def test_check_names_what_a_translation_has_missed():
    design = paradigm(instructions="Привет", texts={"press_to_go_on": "Нажмите"})
    (row,) = [check for check in check_design(design, load_rig("desktop"), Calibration()) if check.name == "Texts"]
    assert "English: paused." in row.detail


@pytest.mark.parametrize("text", ["{blok}", "{block", "{0}", "{block:s}", "{block.real}"])
def test_a_blank_that_cannot_be_filled_is_refused_before_the_run(text):
    with pytest.raises(RtmsiError, match=r"texts: block_done can have \{block\}, \{blocks\} filled in"):
        paradigm(texts={"block_done": text})


@pytest.mark.parametrize("has_fribidi", [True, False])
def test_arabic_is_joined_and_hebrew_runs_from_the_right(has_fribidi, monkeypatch):
    assert features.check("raqm")
    monkeypatch.setattr(lettering.features, "check", lambda _: has_fribidi)
    assert len(pieces(ink("محمد"))) == 1
    left, right = pieces(ink("ו ש"))
    assert left > 3 * right
    if not has_fribidi:
        with pytest.raises(RtmsiError, match="FriBiDi"):
            lettering._in_drawing_order("नमस्ते")


def test_chinese_finds_a_font_and_wraps_without_spaces():
    assert "DejaVu" not in font_for("请按键", "")
    wrapped = ink("请看着十字，听到声音就尽快按键。" * 3, width=400)
    assert wrapped.shape[1] < 450
    assert len(pieces(wrapped.T)) == 5


def test_a_letter_that_no_font_has_is_an_error_and_not_a_box():
    with pytest.raises(RtmsiError, match="No one installed font has the whole text with the letters \U00016f00"):
        ink("Press \U00016f00")
    with pytest.raises(RtmsiError, match="The font DejaVu Serif lacks the letters 请"):
        font_for("请", "DejaVu Serif")
    with pytest.raises(RtmsiError, match="Did you mean 'DejaVu Serif'"):
        font_for("a", "Dejavu Serf")
