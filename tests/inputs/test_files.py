"""Other programs' files, as MNE and others write them."""

import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import rtmsi
from tests.support.connectors import CODES, ONSETS, SFREQ, STEADY, TIMES, Sender, detected_on, kept, pulses
from tests.support.making import codes, row

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::ResourceWarning")
NAMES = np.array(["A", "B"])[CODES - 1]
EVENTS = np.column_stack([ONSETS, 0 * ONSETS, CODES])


def raw(annotated=False, first_samp=0):
    info = mne.create_info(["Oz", "Cz", "Pz", "Fz"], SFREQ, "eeg")
    found = mne.io.RawArray(
        Sender().values.T[:, : len(TIMES) // SFREQ * SFREQ] * 1e-6, info, first_samp, verbose="error"
    )
    return found.set_annotations(mne.Annotations(ONSETS / SFREQ, 0, NAMES)) if annotated else found


def export(name, recording):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    mne.export.export_raw(name, recording, verbose="error")
    return Path(name)


def is_right(found, names="AB"):
    return (kept(found), detected_on(found)) == (dict.fromkeys(names, 12), {"Oz"})


def test_an_event_file_beside_a_fif():
    raw(first_samp=777).save("one_raw.fif", verbose="error")
    assert codes(rtmsi.analyze("one_raw.fif")) == {"no_trials"}
    mne.write_events("one-eve.fif", np.add(EVENTS, [777, 0, 0]))
    assert is_right(rtmsi.analyze("one_raw.fif", **STEADY), "12")


def test_a_bids_folder():
    for subject in ("01", "02"):
        stem = f"study/sub-{subject}/eeg/sub-{subject}_task-x"
        export(f"{stem}_eeg.edf", raw())
        table = {"onset": ONSETS / SFREQ, "duration": 1, "trial_type": NAMES, "value": CODES, "response_time": 0.31}
        pd.DataFrame(table).to_csv(f"{stem}_events.tsv", sep="\t", index=False)
        Path(f"{stem}_channels.tsv").write_text("name\ttype\tstatus\nCz\tEEG\tbad\nFz\tEMG\tgood\n")
    found = rtmsi.analyze("study/sub-01", **STEADY)
    assert is_right(found)
    assert (found["quality"]["marked_bad"], found["quality"]["left_out"][0]["channel"]) == (["Cz"], "Fz")
    assert row(found, "behaviour", condition="A")["median_rt_ms"] == pytest.approx(310)
    assert kept(rtmsi.analyze("study/sub-01", events={"2": "two"})) == {"two": 12}
    with pytest.raises(rtmsi.RtmsiError, match="another person"):
        rtmsi.analyze("study")


def test_an_edf_with_a_pause():
    def later(match):
        return b"+%0*.*f" % (
            len(match[1]),
            len(match[1].partition(b".")[2]),
            float(match[1]) + 7 * (float(match[1]) >= 20),
        )

    path = export("paused.edf", raw(annotated=True))
    path.write_bytes(re.sub(rb"\+(\d\d(?:\.\d+)?)(?=[\x14\x15])", later, path.read_bytes()).replace(b"EDF+C", b"EDF+D"))
    found = rtmsi.analyze(path, **STEADY)
    assert [loss["samples"] for loss in found["quality"]["losses"]] == [7 * SFREQ]
    assert sum(kept(found).values()) >= 22
    assert found["steady_state"][0]["phase_concentration"] > 0.95


@pytest.mark.parametrize("name", ["one.edf", "one.vhdr", "one.set"])
def test_unit_is_that_of_the_files_own_numbers(name):
    found = rtmsi.analyze(export(name, raw(annotated=True)), unit="uV", **STEADY)
    assert is_right(found)
    assert row(found, condition="A", channel="Oz")["amplitude"] == pytest.approx(3, rel=0.2)


def test_an_eeglab_boundary_is_a_moment():
    recording = raw(annotated=True)
    recording.annotations.append(ONSETS[4] / SFREQ + 0.1, 15, "boundary")
    assert kept(rtmsi.analyze(export("cut.set", recording))) == {"A": 11, "B": 12}


def test_epoched_files_are_named_as_such():
    epochs = mne.Epochs(raw(), EVENTS, preload=True, verbose="error")
    epochs.save("cut-epo.fif", verbose="error")
    epochs.export("cut.set", verbose="error")
    for name in ("cut-epo.fif", "cut.set"):
        with pytest.raises(rtmsi.RtmsiError, match="epoched"):
            rtmsi.analyze(name)


@pytest.mark.parametrize(("words", "saved"), [(False, {}), (True, {"sep": ";", "decimal": ","})])
def test_a_signal_in_a_table(words, saved):
    table = pd.DataFrame(Sender().values.round(2), columns=["Oz", "Cz", "Pz", "Fz"])
    table.insert(0, "timestamps", (1.7e9 + TIMES).round(3))
    marker = pulses(width=1).astype(int)
    table["Marker0"] = np.array(["", "A", "B"])[marker] if words else marker
    table.to_csv("muse.csv", index=False, **saved)
    assert is_right(rtmsi.analyze("muse.csv", **STEADY), "AB" if words else "12")
