import hashlib
import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy import signal

import rtmsi
from rtmsi.booth.checks.design import check_design
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.rig.calibration import Calibration, SoundLevel
from rtmsi.design.rig.model import load_rig
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.design.stimuli.wave import Waveform
from rtmsi.devices.tracks import track_numbers, write_tracks
from rtmsi.errors import RtmsiError
from tests.support.making import paradigm_data, write_toml

CALIBRATION = Calibration(level=SoundLevel(full_scale_db_spl=94))


def sine(hz=440, seconds=0.2, rate=44100):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def design_file(**stimulus):
    conditions = {"A": {"stimuli": ["own"], "trials": 12}}
    content = {
        "format": 1,
        "name": "mine",
        "schedule": {"isi": 1},
        "stimuli": {"own": stimulus},
        "conditions": conditions,
    }
    return write_toml("mine.toml", content)


def played(**stimulus):
    own = load_paradigm(design_file(**stimulus)).stimuli["own"]
    return Waveform(own.drawn(0), 48000, CALIBRATION, np.random.default_rng(0)).token()


def db_spl(wave):
    return 94 + 20 * np.log10(np.sqrt(2 * np.mean(wave**2)))


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 44100, "PCM_16"),
        ("a.wav", 8000, "PCM_U8"),
        ("a.flac", 96000, "PCM_24"),
        ("a.aiff", 22050, "PCM_16"),
        ("a.ogg", 48000, None),
    ],
)
def test_a_sound_keeps_its_pitch_and_length_and_gets_its_level(name, rate, subtype):
    soundfile.write(name, 0.3 * sine(rate=rate), rate, subtype)
    wave = played(type="sound", file=name, level=70)[:, 0]
    assert len(wave) == 9600
    assert np.corrcoef(wave, sine(rate=48000))[0, 1] > 0.995
    assert db_spl(wave) == pytest.approx(70, abs=0.05)


def test_silence_around_a_sound_does_not_make_it_louder_and_is_pointed_out():
    soundfile.write("late.wav", np.pad(0.5 * sine(), (4410, 44100)), 44100)
    assert db_spl(played(type="sound", file="late.wav", level=60)[4800:14400, 0]) == pytest.approx(60, abs=0.05)
    (row,) = [
        c for c in check_design(load_paradigm("mine.toml"), load_rig("desktop"), CALIBRATION) if c.name == "Files"
    ]
    assert row.status == "warn"
    assert "only after 100 ms" in row.detail


def test_stereo_keeps_the_difference_between_the_ears_and_touch_its_peak():
    soundfile.write("ears.wav", np.outer(sine(), [0.05, 0.5]), 44100)
    assert [db_spl(ear) for ear in played(type="sound", file="ears.wav").T] == pytest.approx([45, 65], abs=0.05)
    soundfile.write("slow.wav", 0.02 * sine(5, 1), 44100)  # its peaks are flat for many samples, but not clipped
    assert np.abs(played(type="vibration", file="slow.wav", amplitude=0.4)).max() == pytest.approx(0.4)


def test_a_click_train_has_its_rate_and_a_peak_equivalent_level():
    wave = played(type="clicks", rate=37, duration=2, width=0.0005, level=74, polarity="alternating")[:, 0]
    starts = np.flatnonzero(np.diff(np.abs(wave), prepend=0) > 0)
    assert starts / 48000 == pytest.approx(np.arange(74) / 37, abs=1 / 96000)
    assert (wave[starts[:2]], np.count_nonzero(wave)) == (pytest.approx([0.1, -0.1]), 74 * 24)


def cut_short(name, keep=0.6):
    Path(name).write_bytes(Path(name).read_bytes()[: round(keep * Path(name).stat().st_size)])


NOISE = np.random.default_rng(0).normal(0, 0.1, 20000)
PIXELS = Image.fromarray(np.random.default_rng(0).integers(0, 255, (50, 50), np.uint8))
BAD_SOUNDS = {
    "is missing. Names count from the paradigm's own folder. Did you mean 'a.WAV'?": lambda: Path("a.WAV").touch(),
    "is silent": lambda: soundfile.write("a.wav", np.full(999, 0.2), 44100),
    "is silent.": lambda: soundfile.write("a.wav", np.zeros(0), 44100),
    "is clipped, first at 0.000 s": lambda: soundfile.write("a.wav", np.clip(1.2 * sine(), -1, 1), 44100),
    "is clipped": lambda: soundfile.write("a.wav", 0.3 * np.clip(2 * sine(), -1, 1), 44100, "FLOAT"),
    "cannot be read as a sound": lambda: Path("a.wav").write_text("<html>Not found</html>"),
    "cannot be read as a sound.": lambda: Path("a.wav").touch(),
    "is cut short": lambda: (soundfile.write("a.wav", NOISE, 44100), cut_short("a.wav")),
    "has 6 channels": lambda: soundfile.write("a.wav", np.outer(NOISE, np.ones(6)), 44100),
    "holds samples that are not numbers": lambda: soundfile.write("a.wav", np.append(NOISE, np.nan), 44100, "FLOAT"),
}
BAD_PICTURES = {
    "is missing": lambda: None,
    "cannot be read as a picture": lambda: (PIXELS.save("a.png"), cut_short("a.png")),
    "is wholly transparent": lambda: Image.new("RGBA", (9, 9)).save("a.png"),
    "holds several frames": lambda: PIXELS.save("a.png", save_all=True, append_images=[PIXELS.rotate(90)]),
}


@pytest.mark.parametrize("message", [*BAD_SOUNDS, *BAD_PICTURES])
def test_a_bad_file_gets_one_clear_message(message, command):
    (BAD_SOUNDS | BAD_PICTURES)[message]()
    is_sound = message in BAD_SOUNDS
    stimulus = (
        {"type": "sound", "file": "a.wav"} if is_sound else {"type": "image", "file": "a.png", "size": 2, "duration": 1}
    )
    error = command("run", design_file(**stimulus), "--rig", "desktop", "--subject", 1, code=2).err
    assert error.startswith(f"Error: mine.toml: stimuli.own.file: {stimulus['file']} {message}")
    assert error.count("\n") == 1


def test_flat_tops_can_be_meant():
    soundfile.write("square.wav", 0.9 * signal.square(np.arange(9000) / 20), 44100)
    soundfile.write("fuzz.wav", np.clip(2 * sine(), -1, 1), 44100)
    assert played(type="sound", file="square.wav").any()
    assert played(type="sound", file="fuzz.wav", allow_clipping=True).any()


def test_a_file_whose_peaks_would_clip_at_its_level_is_refused():
    soundfile.write("spiky.wav", np.concatenate([[0.9], 0.02 * sine()]), 44100)
    design = load_paradigm(design_file(type="sound", file="spiky.wav", level=75))
    assert "would clip by" in check_design(design, load_rig("desktop"), CALIBRATION)[0].detail


def test_a_list_is_drawn_evenly_and_each_item_has_its_own_length_and_track():
    Path("words").mkdir()
    for name, seconds in {"a.wav": 0.1, "b.WAV": 0.2, "c.wav": 0.3, "._a.wav": 1}.items():
        soundfile.write(f"words/{name}", 0.5 * sine(seconds=seconds), 44100)
    design = load_paradigm(design_file(type="sound", file="words\\*.wav"))
    assert design.stimuli["own"].items == ("words/a.wav", "words/b.WAV", "words/c.wav")
    for seed in range(20):
        trials = make_schedule(design, seed)
        items = [trial.items["own"] for trial in trials]
        assert (np.sort(np.reshape(items, (4, 3))) == [0, 1, 2]).all()
        assert np.diff(items).all()
        assert [trial.soa for trial in trials] == pytest.approx(1.1 + 0.1 * np.array(items))
    assert [soundfile.info(path).duration for path in write_tracks(design.stimuli, Path("card"))] == [0.1, 0.2, 0.3]
    before = track_numbers(design.stimuli)
    soundfile.write("words/a.wav", 0.5 * sine(500, 0.1), 44100)
    after = track_numbers(load_paradigm("mine.toml").stimuli)
    assert [before[key] == after[key] for key in before] == [False, True, True]
    with pytest.raises(RtmsiError, match="changed while the run was starting"):
        Waveform(design.stimuli["own"].drawn(0), 48000, CALIBRATION, None)


def test_a_recording_names_each_file_by_its_hash_and_is_analysed_without_it(command):
    command("new", "asynchrony-sweep", "lab/mine.toml")
    digest = hashlib.sha256(Path("lab/stimuli/knock-low.wav").read_bytes()).hexdigest()
    command("simulate", "lab/mine.toml", "--trials", 2, "--channels", 1, "--rate", 100, "--out", "run.xdf")
    shutil.rmtree("lab/stimuli")
    assert digest.encode() in Path("run.xdf").read_bytes()
    assert str(Path.cwd()).encode() not in Path("run.xdf").read_bytes()
    for options in ({}, {"paradigm": "lab/mine.toml"}):
        items = rtmsi.read_trials("run.xdf", **options).query("condition == 'A'")["item"]
        assert sorted(items) == ["stimuli/knock-high.wav", "stimuli/knock-low.wav"]


def sound_design(file):
    buzz = {"type": "sound", "file": file, "duration": None, "frequency": None, "modulation": None, "ramp": None}
    return write_toml("design.toml", paradigm_data(stimuli={"buzz": buzz}))


def write_tone(path, **options):
    Path(path).parent.mkdir(exist_ok=True)
    soundfile.write(path, 0.5 * np.sin(np.arange(24000) / 10), 48000, **options)


def test_a_flac_from_a_pipe_does_not_know_its_length_and_is_read():
    write_tone("tone.flac")
    content = bytearray(Path("tone.flac").read_bytes())
    content[21] &= 0xF0
    content[22:42] = bytes(20)  # the count of samples, and their checksum
    Path("tone.flac").write_bytes(content)
    assert load_paradigm(sound_design("tone.flac")).stimuli["buzz"].duration == 0.5


def test_a_backslash_in_double_quotes_is_named():
    write_tone("My Stimuli/tone.wav")
    with pytest.raises(RtmsiError, match="backslash in double quotes"):
        load_paradigm(sound_design("My Stimuli\tone.wav"))


@pytest.mark.parametrize("name", ["Töne/é.wav", "Töne/é*.wav"])
def test_accents_match_as_a_mac_stores_them(name):
    write_tone(unicodedata.normalize("NFD", "Töne/é.wav"))
    assert load_paradigm(sound_design(name)).stimuli["buzz"].duration == 0.5
