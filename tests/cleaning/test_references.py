"""Choosing a channel never lets an artefact in."""

import mne
import numpy as np
import pytest

import rtmsi
from tests.support.making import paradigm_data, write_toml

ONSETS = np.arange(2, 42, 2)


def write_raw(types, bads=(), popping=()):
    data = np.random.default_rng(0).normal(0, 3e-6, (len(types), 250 * 44))
    for name, onsets in popping:
        for onset in onsets:
            data[list(types).index(name), 250 * onset + 25 : 250 * onset + 50] += 5e-3
    raw = mne.io.RawArray(data, mne.create_info(list(types), 250, list(types.values())), verbose="error")
    raw.set_annotations(mne.Annotations(ONSETS, 0, "A"))
    raw.info["bads"] = list(bads)
    raw.save("run_raw.fif", verbose="error")
    return "run_raw.fif"


@pytest.mark.parametrize(("reference", "kind"), [(["M1", "M2"], "eeg"), (["M1", "M2"], "misc"), ("average", "eeg")])
def test_a_pop_in_the_reference_rejects_its_trial(reference, kind):
    path = write_raw({"Cz": "eeg", "Pz": "eeg", "M1": kind, "M2": kind}, popping=[("M1", ONSETS[::3])])
    epochs = rtmsi.read_epochs(path, channels="Cz", reference=reference)
    assert len(epochs) == 13
    assert np.abs(epochs.get_data().mean(axis=0)).max() < 5e-6
    np.testing.assert_allclose(
        epochs.get_data(), rtmsi.read_epochs(path, reference=reference).get_data("Cz"), atol=1e-9
    )


def test_a_contact_that_is_marked_bad_stays_out_of_the_laplacian():
    path = write_raw({f"G{k}": "ecog" for k in range(1, 10)}, bads=["G2"], popping=[("G2", ONSETS)])
    grid = {"preprocess": {"reference": "laplacian", "grids": {"G": 3}}, "steady_state": None}
    design = write_toml("grid.toml", paradigm_data(analysis=grid, stopping=None))
    epochs = rtmsi.read_epochs(path, paradigm=design, channels="G5")
    assert len(epochs) == 20
    assert np.abs(epochs.get_data().mean(axis=0)).max() < 5e-6
