from pathlib import Path

import pytest

from rtmsi.booth.checks.calibration import check_calibration
from rtmsi.booth.checks.design import check_design
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.rig.calibration import Calibration, Lag, SoundLevel, load_rig_with_calibration, save_calibration
from rtmsi.design.rig.model import load_rig
from rtmsi.design.toml_files import shipped
from rtmsi.errors import RtmsiError
from tests.support.making import paradigm, paradigm_data, rig_file, write_toml


@pytest.mark.parametrize("name", shipped("paradigm"))
@pytest.mark.parametrize("hz", [59.94, 60, 120])
def test_shipped_paradigms_fit_usual_screens(name, hz):
    outputs = {f"speaker-{k}": {"channel": 4 + k} for k in (1, 2, 3)}
    for k, tactor in enumerate(["left-finger", "left-thumb", "right-finger", "right-thumb"]):
        outputs[tactor] = {"channel": 8 + k, "plays": "touch"}
    rig = load_rig(rig_file(screen={"refresh_hz": hz}, sound={"touch_channels": [3, 4]}, outputs=outputs))
    assert load_paradigm(name).name == name
    assert [check for check in check_design(load_paradigm(name), rig, Calibration()) if check.status == "fail"] == []


@pytest.mark.parametrize("name", shipped("rig"))
def test_shipped_rigs_load_and_say_where_their_protocol_is_from(name):
    assert load_rig(name).description
    assert "# Protocol: " in shipped("rig")[name].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"schedule": {"blokcs": 2}}, "schedule: unknown key 'blokcs'. Did you mean 'blocks'?"),
        ({"stimuli": {"buzz": {"duration": -1}}}, "stimuli.buzz.duration: should be greater than 0; found -1"),
        ({"stimuli": {"buzz": {"type": "tome"}}}, "stimuli.buzz: unknown type 'tome'. Did you mean 'tone'?"),
        ({"stimuli": {"buzz": {"frequency": None}}}, "stimuli.buzz: add the key 'frequency'"),
        ({"conditions": {"A": {"stimuli": ["buz"]}}}, "conditions.A.stimuli: there is no stimulus 'buz'. Did you"),
        ({"conditions": {"A": {"stimuli": "buzz"}}}, "conditions.A.stimuli: should be a list"),
        ({"conditions": {"A": {"trigger": 2}}}, "conditions.V.trigger: A has code 2 too"),
        ({"schedule": {"isi": [750, 3000]}}, "intervals are seconds"),
        ({"schedule": {"isi": [2, 1]}}, "schedule.isi: put the smaller number first"),
        ({"analysis": {"steady_state": {"window": [0, 0.1]}}}, "must hold 4 cycles of 18 Hz: at least 0.222 s"),
        ({"format": 2}, "format: this rtmsi reads format 1, not 2"),
        ({"stopping": {"on": "violated", "scope": "condition"}}, 'Use scope = "run"'),
    ],
)
def test_a_bad_paradigm_names_file_key_and_remedy(changes, message):
    with pytest.raises(RtmsiError) as error:
        load_paradigm(write_toml("mine.toml", paradigm_data(**changes)))
    assert str(error.value).startswith("mine.toml: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"devices": {"box": {"driver": "biosemy", "port": "COM3"}}},
            "devices.box.driver: there is no driver 'biosemy'. Did you mean 'biosemi'",
        ),
        ({"devices": {"box": {"driver": "mmbt-s", "port": "COM3", "baud": 1200}}}, "bootloader"),
        ({"devices": {"box": {"driver": "bbtk", "port": "COM3", "roles": ["touch"]}}}, "cannot do 'touch'"),
        ({"devices": {"box": {"driver": "generic", "port": "COM3", "on_reset": "0"}}}, "on_reset must be bytes"),
        ({"sound": {"touch_channels": [2, 3]}}, "channel 2 carries both"),
    ],
)
def test_a_bad_rig(changes, message):
    with pytest.raises(RtmsiError, match=message):
        load_rig(rig_file(**changes))


def test_broken_toml_shows_its_line():
    Path("mine.toml").write_text("format = 1\nname = “tour”\n", encoding="utf-8")
    with pytest.raises(RtmsiError, match=r"line 2.*name = “tour”\n.*straight quotes"):
        load_paradigm("mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_toml_from_windows_editors(encoding):
    text = shipped("paradigm")["tour"].read_text(encoding="utf-8").replace("Keep", "Schön, keep")
    Path("mine.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_paradigm("mine.toml") == paradigm(instructions=paradigm().instructions.replace("Keep", "Schön, keep"))


def test_instructions_in_an_unknown_code_page_are_refused_and_not_garbled():
    Path("mine.toml").write_bytes('format = 1\ninstructions = "Смотрите на крест"'.encode("cp1251"))
    with pytest.raises(RtmsiError, match=r"line 2.*Save it as UTF-8"):
        load_paradigm("mine.toml")


@pytest.mark.parametrize(
    ("changes", "calibration", "message"),
    [
        ({"flicker": {"duration": 0.06}}, {}, "60 ms is 3.60 frames at 60 Hz. The nearest is 0.0667 s"),
        ({"flicker": {"modulation": {"frequency": 40}}}, {}, "cannot show 40 Hz. The nearest is 30 Hz"),
        ({"buzz": {"level": 90}}, {}, "over the rig's ceiling"),
        ({"buzz": {"level": 80}}, {"level": SoundLevel(full_scale_db_spl=77)}, "would clip by 3.0 dB"),
        ({"buzz": {"type": "vibration", "level": None}}, {}, "the rig has no tactor"),
        ({}, {"lags": {"screen": Lag(lag_ms=9, route="screen 0 at 144 Hz")}}, "measured on screen 0 at 144 Hz"),
    ],
)
def test_what_the_rig_cannot_deliver_is_refused(changes, calibration, message):
    booth = (paradigm(stimuli=changes), load_rig("desktop"), Calibration(**calibration))
    checks = [*check_design(*booth), *check_calibration(*booth, card="")]
    assert any(check.status == "fail" and message in check.detail for check in checks)


def test_a_calibration_is_found_beside_its_rig():
    calibration = Calibration(lags={"sound": Lag(lag_ms=3.1, n=30)}, level=SoundLevel(full_scale_db_spl=95))
    save_calibration(calibration, rig_file())
    assert load_rig_with_calibration("rig.toml")[1] == calibration
