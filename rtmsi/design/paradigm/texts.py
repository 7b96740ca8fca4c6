"""Every word that rtmsi itself shows to the participant."""

import string

from rtmsi.settings import Settings, rule


def _blanks(text: str) -> set[str]:
    """A blank with a format, like {ms:.1f}, counts as one of another name."""
    parts = string.Formatter().parse(text)
    return {f"{name}:{form}" if form or conversion else name for _, name, form, conversion in parts if name is not None}


class Texts(Settings):
    """An empty one is left out."""

    press_to_go_on: str = "Press the button to go on."
    hold_to_go_on: str = "Press the button and keep it down to go on."
    experimenter_goes_on: str = "The experimenter will go on when you are ready."
    practice_done: str = "The practice is over."
    block_done: str = "Block {block} of {blocks} is done. Take a break."
    hits: str = "You caught {hits} of {targets} targets, in {ms} ms."
    no_hits: str = "You caught {hits} of {targets} targets."
    false_alarms: str = "Responses without a target: {false_alarms}."
    accuracy: str = "You answered {correct} of {trials} correctly."
    paused: str = "Paused. Please stay still for a moment."
    finished: str = ""

    @rule
    def _blanks_are_known(self) -> None:
        for key, field in Texts.model_fields.items():
            known = _blanks(field.default)
            try:
                is_fillable = _blanks(getattr(self, key)) <= known
            except ValueError:
                is_fillable = False
            if not is_fillable:
                allowed = ", ".join(f"{{{name}}}" for name in sorted(known)) or "nothing"
                raise ValueError(f"{key} can have {allowed} filled in. For a brace itself, write two")
