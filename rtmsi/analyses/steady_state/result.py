"""The rows of the steady-state result."""

from dataclasses import dataclass

from rtmsi.reasons import Reason


@dataclass(frozen=True)
class Detection:
    """The sequential verdicts on one condition and stimulus frequency, over all channels and harmonics."""

    condition: str
    frequency: float
    intermodulation: str | None  # the term that this frequency is, like "40 + 23"
    driven: bool  # or else this frequency is a control for this condition
    n: int
    overlapping: int  # kept trials that were skipped, since they share samples with the one before
    detected: bool  # phase-locked
    detected_at: int | None
    log10_evidence: float
    trials_needed: int | None  # for `detected`, roughly and at this rate
    present: bool  # more power than in the control conditions, whatever its phase
    present_at: int | None
    present_log10_evidence: float | None
    present_trials_needed: int | None
    absent: bool  # every channel's amplitude is under the smallest that matters
    absent_at: int | None
    absent_trials_needed: int | None
    reason: Reason | None  # why a verdict is withheld
    best_channel: str
    f_ratio: float  # on the best channel, like the next
    phase_concentration: float


@dataclass(frozen=True)
class ChannelResponse:
    """The statistics of one condition, channel and frequency."""

    condition: str
    channel: str
    frequency: float
    harmonic: int
    intermodulation: str | None
    n: int
    unit: str
    f_ratio: float
    f_p: float
    t2circ: float
    t2circ_p: float
    amplitude: float
    amplitude_ci: tuple[float, float]  # anytime-valid
    pattern: float  # what the array as a whole shows here, in standard errors
    power_db: float
    phase_concentration: float
    rayleigh_p: float
    phase_deg: float
    phase_ci_deg: float
    power_ratio: float
    log10_evidence: float
    detected: bool  # for this channel alone
    detected_at: int | None
