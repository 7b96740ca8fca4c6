import configparser
from pathlib import Path

import pytest

from rtmsi.errors import RtmsiError
from rtmsi.streams import lsl
from rtmsi.streams.channels import kind_of, si_factor
from rtmsi.streams.chunks import Channel
from tests.support.making import eeg_stream


def config(monkeypatch, network, own=None):
    """Only the text is made. No test may hand liblsl anything but loopback."""
    if own:
        Path("own.cfg").write_text(own)
    monkeypatch.setattr(lsl, "own_config", lambda: Path("own.cfg") if own else None)
    parsed = configparser.ConfigParser()
    parsed.read_string(lsl.config_text(network))
    return parsed


def test_lsl_stays_on_this_machine_unless_asked(monkeypatch):
    assert config(monkeypatch, lsl.Network())["multicast"]["ResolveScope"] == "machine"
    assert "multicast" not in config(monkeypatch, lsl.Network("lab"))
    peer = config(monkeypatch, lsl.Network(peers=["booth-2"]))
    assert (peer["lab"]["KnownPeers"], peer["multicast"]["ResolveScope"]) == ("{127.0.0.1, booth-2}", "machine")


def test_a_labs_own_configuration_is_honoured_except_by_the_demo(monkeypatch):
    own = "; ours\n[lab]\nSessionID = room4\nKnownPeers = {amp}\n"
    assert dict(config(monkeypatch, lsl.Network(peers=["b"]), own)["lab"]) == {
        "sessionid": "room4",
        "knownpeers": "{amp, b}",
    }
    assert dict(config(monkeypatch, lsl.Network("loopback"), own)["lab"]) == {
        "knownpeers": "{127.0.0.1}",
        "sessionid": "room4",
    }


@pytest.mark.parametrize("own", ["[lab]\nSessionID = a\nSessionID = b\n", "[lab]\nSessionID =\n"])
def test_a_faulty_configuration_is_refused_since_liblsl_would_go_site_wide(monkeypatch, own):
    with pytest.raises(RtmsiError, match=r"own\.cfg"):
        config(monkeypatch, lsl.Network(), own)


@pytest.mark.parametrize(
    ("spellings", "factor"),
    [
        (["microvolts", "uV", "µV", "μV", "ÂµV", "Micro Volt", "micro-volts", "[uV]", "-6"], 1e-6),
        (["V", "volts", "0", "T", "tesla", "T/m"], 1),
        (["mV", "millivolts"], 1e-3),
        (["fT", "femtotesla", "-15"], 1e-15),
        (["fT/cm"], 1e-13),
        (["", "none", "n/a", "a.u.", "counts", "unit"], None),
    ],
)
def test_units_in_any_spelling(spellings, factor):
    assert {si_factor(text) for text in spellings} == {factor}


@pytest.mark.parametrize(
    ("channel", "kind"),
    [
        (Channel("Trig1", "EEG", "microvolts"), "trigger"),
        (Channel("STI 014", "stim"), "trigger"),
        (Channel("MkIdx", "EEG"), "misc"),
        (Channel("Sample Counter"), "counter"),
        (Channel("VEOG", "EEG"), "eog"),
        (Channel("MEG 0112", "MEG", "T/m"), "grad"),
        (Channel("AUX", "EEG"), "eeg"),
        (Channel("G12", "ECoG"), "ieeg"),
    ],
)
def test_what_a_channel_measures(channel, kind):
    assert kind_of(channel, eeg_stream()) == kind
