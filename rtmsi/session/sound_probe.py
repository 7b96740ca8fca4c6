"""A process that opens the rig's sound device, only to tell its name."""

from rtmsi.booth.sound import SoundCard
from rtmsi.design.calibration import Calibration
from rtmsi.design.rig import Sound
from rtmsi.session.children import Parent, serve


def main(parent: Parent) -> None:
    card = SoundCard(Sound.model_validate(parent.order()["sound"]), {}, Calibration(), seed=0)
    card.close()
    parent.send(card=card.name)


if __name__ == "__main__":
    serve(main)
