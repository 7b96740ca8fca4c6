import numpy as np
import pytest

from rtmsi.analyses.evoked.running import averages
from rtmsi.streams.chunks import Channel
from tests.support.making import (
    eeg_stream,
    fold,
    foreign_chunks,
    paradigm_data,
    write_toml,
)


def foreign(labels, values, kind="EEG", **analysis):
    """The evoked response of each channel to markers that come every 2 s."""
    markers = [(104 + 2 * k, "A") for k in range(len(values) // 500 - 4)]
    design = write_toml("design.toml", paradigm_data(analysis={"steady_state": None, "additive": None, **analysis}))
    totals = fold(foreign_chunks(eeg_stream(labels, kind=kind), values, markers), paradigm=design).totals
    return dict(zip(totals.layout.names, averages(totals)["A"].mean[:, 75].round(3), strict=True)), totals


@pytest.mark.parametrize(
    ("preprocess", "expected"),
    [
        ({"reference": "average"}, {"G5": 40 - 54 / 12, "S1": -54 / 12}),
        ({"reference": ["G2", "S2"]}, {"G5": 33, "S1": -7}),
        ({"reference": "laplacian", "grids": {"G": 3, "S": 1}}, {"G5": 38, "G1": -4, "S2": 6, "S1": -6}),
    ],
)
def test_references(preprocess, expected):
    values = np.zeros((5000, 12))
    values[25::500] = 100 + np.array([0, 8, 0, 0, 40, 0, 0, 0, 0, 0, 6, 0])
    found, _ = foreign([*(f"G{k}" for k in range(1, 10)), "S1", "S2", "S3"], values, "ECoG", preprocess=preprocess)
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_the_papers_rejection_rules():
    values = np.random.default_rng(0).uniform(-8, 8, (12_000, 3))
    values[4025:4060, 0] += 90 * np.sin(np.arange(35) / 2)
    values[5025:5060, 2] += 150
    values[6030, 1] += 60
    reject = {"moving_sd_uv": 30, "eog_uv": 100, "z": 4}
    _, totals = foreign(["Cz", "Pz", "VEOG"], values, reject=reject)
    assert {trial.number: trial.rejected for trial in totals.trials if trial.rejected} == {7: "moving_sd", 9: "eog"}
    assert averages(totals)["A"].counts.ravel().tolist() == [18, 17]


def test_reference_sensors_rescue_meg_trials():
    rng = np.random.default_rng(0)
    field = rng.normal(0, 2000, 8000)
    values = np.column_stack([np.roll(field, 3) + rng.normal(0, 100, 8000), field])
    channels = [Channel("MEG 001", "MEG", "fT"), Channel("REF 1", "ref_meg", "fT")]
    _, totals = foreign(channels, values, "MEG", preprocess={"reference_shifts": 5}, reject={"window": [-0.1, 0.5]})
    assert not any(trial.rejected for trial in totals.trials)
