"""Interactions of the size that people have, in real EEG. They need the folder RTMSI_DATA."""

import contextlib
import functools
from dataclasses import replace

import mne
import numpy as np

import rtmsi
from benchmarks.made_up import fresh
from benchmarks.real_noise import head, only, real_detection
from benchmarks.situations.registry import ADDITIVE, DATA, ERP, Test, seed_of, situation, small_p
from rtmsi.errors import RtmsiError
from rtmsi.simulate.offline import write_simulation
from rtmsi.simulate.real_noise import read_noise
from rtmsi.simulate.setup import Setup
from tests.support.making import paradigm, paradigm_data, write_toml

OPEN, CLOSED, CHANGING = ("eyes-open-task",), ("eyes-closed",), ("eyes-closed", "eyes-open-task", "eyes-closed")
NO_FRONT = ["Cz", "C3", "C4", "CP1", "CP2", "CP5", "CP6", "Pz", "P3", "P4", "P7", "P8", "O1", "O2", "Oz", "T7", "T8"]
NINE_IN_TEN_KEPT = Test(
    "At least 90% of the trials kept",
    lambda result: [result["trials"].values()],
    lambda rows: sum(row["kept"] for row in rows) >= 0.9 * sum(row["seen"] for row in rows),
    withheld=lambda rows: False,
)


# What av-detection changes here: it goes without the filters and tests that its verdict does not use.
QUICK = {
    "time_frequency": None,
    "bootstrap": None,
    "contrasts": None,
    "epoch": [-0.3, 0.5],
    "additive": {"window": [0, 0.15]},
    "preprocess": {"highpass": None, "lowpass": None, "detrend": False, "remove_line": False},
}


def by_av_detection(recording, conditions, **options):
    design = write_toml("design.toml", paradigm_data("av-detection", analysis=QUICK))
    return rtmsi.analyze(recording.write(conditions), paradigm=design, **options)


@functools.cache
def blink_components():
    """ICA on the resting recording that the runs are made of, which is the best case for it."""
    source = head(OPEN[0])
    raw = mne.io.RawArray(source.values.T * 1e-6, mne.create_info(list(source.labels), source.sfreq, "eeg"))
    raw.set_eeg_reference().filter(1, None)
    ica = mne.preprocessing.ICA(20, method="infomax", random_state=0).fit(raw)
    ica.exclude = ica.find_bads_eog(raw, ["Fp1", "Fp2"])[0]
    return ica


def by_mne(recording, conditions):
    """Average reference, 0.1–40 Hz, ICA and a baseline; then the largest t over channels and 0–150 ms."""
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(recording.values.T * 1e-6, mne.create_info(recording.labels, recording.sfreq, "eeg"))
        blink_components().apply(raw.set_eeg_reference().filter(0.1, 40))
        events = np.outer(np.round(recording.onsets * recording.sfreq).astype(int), [1, 0, 0]) + np.array([0, 0, 1])
        data = mne.Epochs(raw, events, tmin=-0.1, tmax=0.15, preload=True).crop(0).get_data()
        differences = data[conditions == "AV"] - data[conditions == "A"] - data[conditions == "V"]
        return mne.stats.permutation_t_test(differences.reshape(len(differences), -1), 1000, seed=0)[1].min()


BY_MNE = small_p("MNE with ICA, on the same data", "mne", "p", published=False)


@situation("Real EEG with a P3, 60 trials", [ERP], 500, is_slow=True, trials=60)
@situation("Real EEG with a P3 and reflex blinks, 60 trials", [ERP], 500, is_slow=True, trials=60, reflex=True)
@situation("Real EEG with a P3, 300 trials", [ERP], 60, is_slow=True)
@situation("Real EEG with a P3 and reflex blinks, 300 trials", [ERP], 60, is_slow=True, reflex=True)
@situation("Real EEG that changes in the run, with reflex blinks", [ERP], 60, trials=100, reflex=True, names=CHANGING)
@situation("Real EEG with reflex blinks, and no frontal electrode", [ERP], 60, reflex=True, labels=NO_FRONT)
@situation("Real EEG with reflex blinks, on Fp2 and Cz alone", [ERP], 60, reflex=True, labels=["Fp2", "Cz"])
@situation("Real EEG, 300 trials, 1.5 µV at 80 ms", [ERP], 60, True, True, uv=1.5)
@situation("Real EEG, 300 trials, 2 µV at 80 ms", [ERP, NINE_IN_TEN_KEPT], 60, True, True, uv=2)
@situation("Real EEG, 300 trials, 2.5 µV at 80 ms", [ERP, BY_MNE], 60, True, True, uv=2.5, with_mne=True)
@situation("2.5 µV in real EEG with reflex blinks", [ERP], 60, True, True, uv=2.5, reflex=True)
@situation("2.5 µV in real EEG with the eyes closed", [ERP], 60, True, True, uv=2.5, names=CLOSED)
@situation("2.5 µV in real EEG that changes in the run", [ERP], 60, True, True, uv=2.5, names=CHANGING)
def early_interaction(rng, trials=300, uv=0, reflex=False, names=OPEN, labels=None, with_mne=False):
    recording, conditions = real_detection(rng, trials, uv, reflex, names)
    if labels:
        only(recording, labels)
    found = by_av_detection(recording, conditions)
    return found | {"mne": {"p": by_mne(recording, conditions)}} if with_mne else found


OTHER_RECORDINGS = sorted(path for folder in ("erp", "ssr", "xdf", "formats") for path in (DATA / folder).rglob("*.*"))


@functools.cache
def usable_backgrounds():
    """Those that rtmsi can read, and that are long enough: headbands, other caps and MEG."""
    found = []
    for path in OTHER_RECORDINGS:
        with contextlib.suppress(RtmsiError):
            if path.suffix not in (".eeg", ".vmrk", ".md"):
                found.append((path, read_noise(str(path))))
    return found


@situation("Additive senses with reflex blinks, in each of the other real recordings", [ERP], 120, is_slow=True)
def other_backgrounds(rng):
    path, noise = usable_backgrounds()[rng.integers(len(usable_backgrounds()))]
    design = paradigm("av-detection", 60, schedule={"isi": [0.7, 1.0], "practice": 0}, analysis=QUICK)
    setup = Setup(len(noise.channels), 200, seed_of(rng), replace(ADDITIVE, reflex_blinks=0.3), noise=str(path))
    write_simulation(design, setup, fresh("run.xdf"))
    return rtmsi.analyze("run.xdf")
