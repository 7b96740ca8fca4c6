"""The answer to a posted note. It is a success only if the note is in the recording."""

from collections.abc import Callable
from http import HTTPStatus

from rtmsi.errors import RtmsiError
from rtmsi.views.guarded import Reply, json_reply

# It returns once the note is in the file, and raises an RtmsiError if it cannot be put there.
SaveNote = Callable[[str], None]


def note_reply(save: SaveNote, text: str) -> Reply:
    if not text.strip():
        return Reply("A note needs a text.", HTTPStatus.BAD_REQUEST)
    try:
        save(text)
    except RtmsiError as error:
        return Reply(str(error), HTTPStatus.CONFLICT)
    return json_reply({}, HTTPStatus.ACCEPTED)
