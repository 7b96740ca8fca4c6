"""A process that opens the rig's sound device, only to tell its name."""

from rtmsi.booth.sound.card import SoundCard
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import SoundSettings
from rtmsi.session.processes.children import Parent, serve


def main(parent: Parent) -> None:
    card = SoundCard(SoundSettings.model_validate(parent.order()["sound"]), {}, Calibration(), seed=0)
    card.close()
    parent.send(card=card.name)


if __name__ == "__main__":
    serve(main)
