import json
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import rtmsi
from benchmarks.situations.unplanned_looks import stopped_by_hand
from rtmsi.analyses.sources.inverse import Grid, shell_grid
from rtmsi.analyses.sources.single_trial import lasting_effects
from rtmsi.analyses.sources.size import size_against_sum
from rtmsi.design.loading.paradigm_file import with_trials
from rtmsi.simulate.brain import INTERACTION_S
from rtmsi.simulate.offline import simulated_chunks, write_simulation
from rtmsi.simulate.scalp import SOURCES, make_scalp
from rtmsi.simulate.setup import EFFECTS, Setup
from rtmsi.stats.sphere import Sphere, fit_sphere
from rtmsi.streams.chunks import Channel, Stream
from tests.support.making import paradigm, write_xdf

PLACE = SOURCES["interaction"][0][0]  # on no grid
DESIGN = paradigm("av-detection", 110, schedule={"isi": [0.5, 0.8], "practice": 0})


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("sources") / "planted.xdf"
    write_simulation(DESIGN, Setup(64), path)
    return path


def found_it(sources):
    assert sources["significant_nodes"] > 0
    assert sources["earliest"]["time"] == pytest.approx(INTERACTION_S[0], abs=0.01)
    assert np.linalg.norm(np.subtract(sources["earliest"]["position_mm"], PLACE)) < 25


def test_a_planted_temporal_interaction_is_found(command, recording):
    output = command("sources", recording, "--json", "--report", "sources.html")
    found_it(sources := json.loads(output.out)["sources"])
    assert sources["against_sum"]["significant"]
    assert INTERACTION_S[0] <= sources["against_sum"]["time"] <= INTERACTION_S[1]
    assert "sphere" in sources["head_model"]
    assert "plain summation" in output.err
    (conclusion,) = json.loads(output.out)["conclusions"]
    assert not conclusion["estimate_ci"][0] < 0 < conclusion["estimate_ci"][1]
    assert '"answers":"sources:AV"' in Path("sources.html").read_text()
    assert "dots are lasting effects" in Path("sources.html").read_text()


def test_the_users_own_forward_solution_on_another_grid(command, recording):
    places = {channel.label: np.array(channel.position) / 1000 for channel in make_scalp(64).channels}
    with mne.use_log_level("error"):
        info = mne.create_info(list(places), 500.0, "eeg").set_montage(
            mne.channels.make_dig_montage(places, coord_frame="head")
        )
        centre, radius = fit_sphere(np.array(list(places.values())))
        sphere = mne.make_sphere_model(centre, radius)
        space = mne.setup_volume_source_space(pos=10.0, sphere=sphere, mindist=5, exclude=45)
        mne.make_forward_solution(info, None, space, sphere, meg=False).save("own-fwd.fif")
    found_it(sources := json.loads(command("sources", recording, "--forward", "own-fwd.fif", "--json").out)["sources"])
    assert "own-fwd.fif" in sources["head_model"]


def test_null_data_give_no_lasting_effect(command):
    """benchmarks.source_accuracy does this twenty times."""
    write_simulation(with_trials(DESIGN, 40), Setup(32, effects=EFFECTS["none"]), Path("null.xdf"))
    sources = json.loads(command("sources", "null.xdf", "--json").out)["sources"]
    assert (sources["significant_nodes"], sources["earliest"]) == (0, None)


def test_channels_without_positions_are_told_how_to_supply_them(command):
    from dataclasses import replace

    numbered = tuple(Channel(f"E{k + 1}", "EEG", "uV") for k in range(32))
    chunks = simulated_chunks(with_trials(DESIGN, 13), Setup(32, 250))
    write_xdf(
        "egi.xdf",
        (replace(c, channels=numbered + c.channels[32:]) if isinstance(c, Stream) and c.sfreq else c for c in chunks),
    )
    assert "--montage" in command("sources", "egi.xdf", code=2).err
    assert "32 electrodes" in command("sources", "egi.xdf", "--montage", "GSN-HydroCel-32").out


@pytest.fixture(scope="module")
def two_people(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("people") / f"sub-0{seed}.xdf" for seed in (1, 2)]
    for seed, path in enumerate(paths, 1):
        write_simulation(with_trials(DESIGN, 13), Setup(16, 200, seed=seed), path)
    return paths


def test_the_python_function_gives_a_result_that_names_its_test(two_people):
    result = rtmsi.sources(two_people[0], pair="AV", reject=False)
    (question,) = result.table("questions").to_dict("records")
    against_sum = result["sources"]["against_sum"]
    assert question["question"] == "sources:AV"
    assert (question["test"], question["n"]) == ("max-t sign-flip permutation test", 3 * 13)
    assert (question["statistic"], question["p"]) == (against_sum["t"], against_sum["p"])
    assert "ELECTRA" in result.report("sources.html").read_text(encoding="utf-8")
    with pytest.raises(rtmsi.RtmsiError, match="there is no pair 'AT'"):
        rtmsi.sources(two_people[0], pair="AT")


def test_people_are_remembered_until_their_montage_changes(command, two_people):
    def write_montage(channels):
        lines = ["\t".join([channel.label, *(str(mm / 1000) for mm in channel.position)]) for channel in channels]
        Path("cap.tsv").write_text("\n".join(["name\tx\ty\tz", *lines]))

    write_montage(make_scalp(16).channels)
    first = rtmsi.sources(two_people, montage="cap.tsv")
    again = command("sources", *two_people, "--montage", "cap.tsv", "--json", "--out", "maps.csv")
    assert "2 of 2 people are unchanged" in again.err
    assert json.loads(again.out) == first
    assert first["provenance"]["command"].endswith(".xdf --montage cap.tsv")
    assert [entry["role"] for entry in first["provenance"]["inputs"]] == ["data", "data", "montage"]
    assert Path("maps.csv").read_text().startswith("x_mm,y_mm,z_mm,people,earliest_time,time_01,time_02")
    write_montage(make_scalp(16).channels[:10])
    with pytest.raises(rtmsi.RtmsiError, match="Subjects 01, 02: Source estimates need 16 EEG channels"):
        rtmsi.sources(two_people, montage="cap.tsv")


def test_an_ordinary_analysis_does_not_import_this_one(two_people):
    code = "import sys, rtmsi; rtmsi.analyze(sys.argv[1], channels='Cz'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, two_people[0]], text=True).split()
    assert "rtmsi.analyses.race" in modules
    assert "rtmsi.analyses.sources" not in modules


def test_the_gradient_is_exact_on_a_ramp_and_laura_spares_what_is_smooth():
    grid = Grid(nodes := shell_grid(Sphere(np.array([1.0, 2, 3]), 60)))
    slopes = np.array([matrix @ (nodes @ [1, -2, 3]) for matrix in grid.gradient()]).T
    assert np.mean(np.abs(slopes - [1, -2, 3]).max(axis=1) < 1e-9) > 0.9
    cube = Grid(6.0 * np.indices((3, 3, 3)).reshape(3, -1).T)
    assert (cube.laura() @ np.ones(27))[13] == pytest.approx(0)
    assert cube.laura()[[13], :].toarray()[0, [12, 9, 0]] == pytest.approx([-1, -1 / 2, -1 / 3])


def test_an_effect_needs_eleven_samples_of_one_sign_past_the_corrected_limit():
    z = np.zeros((4, 30))
    z[0, :11], z[1, :10], z[2, :20], z[3, :12] = 3.6, 9, 3.5, np.repeat([9, -9], 6)
    assert lasting_effects(z, electrodes=128, sfreq=500).sum(axis=1).tolist() == [11, 0, 0, 0]


def test_a_run_that_was_stopped_by_hand_gets_no_verdict_and_keeps_its_size():
    design = paradigm("av-detection", 30, schedule={"isi": [0.5, 0.8], "practice": 0})
    chunks = stopped_by_hand(design, EFFECTS["strong"], 1, channels=32)
    (question,) = rtmsi.sources(write_xdf("run.xdf", chunks))["questions"]
    assert (question["reason_code"], question["p"], question["unit"]) == ("stopped_by_hand", None, "SD")


def test_the_size_is_cross_validated_so_that_noise_gives_none():
    rng = np.random.default_rng(0)
    inverse = rng.normal(size=(100, 8))
    noise = rng.normal(size=(30, 40, 8, 6))  # runs × sets × channels × times
    assert abs(np.mean([size_against_sum(sets, inverse, 1).estimate for sets in noise])) < 0.1
    noise[0, :, 0, 3] -= 2
    low, high = size_against_sum(noise[0], np.eye(8), -1).interval
    assert low < -2 < high < -1
