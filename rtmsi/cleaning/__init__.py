"""The steps of [analysis.preprocess]: a module for each, and the list of them."""

from rtmsi.cleaning.blinks import Blinks
from rtmsi.cleaning.detrend import Detrend
from rtmsi.cleaning.filtering import Filtering
from rtmsi.cleaning.interpolation import Interpolation
from rtmsi.cleaning.meg_noise import MegNoise
from rtmsi.cleaning.reference import Reference
from rtmsi.cleaning.step import Step
from rtmsi.cleaning.weights import Weights


# This is the list. Within a stage, steps run in its order.
class Preprocess(MegNoise, Blinks, Interpolation, Reference, Weights, Detrend, Filtering):
    """The table has the keys of all steps."""

    @property
    def steps(self) -> list[Step]:
        """Each with its own keys."""
        kinds = [kind for kind in Preprocess.__bases__ if issubclass(kind, Step)]
        return [kind.model_construct(**{key: getattr(self, key) for key in kind.model_fields}) for kind in kinds]
