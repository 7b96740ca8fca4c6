import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

# Before LSL or NumPy loads, here or in any child. The session id keeps parallel test processes apart.
_home = tempfile.TemporaryDirectory(prefix="rtmsi-tests-")
_config = Path(_home.name) / "lsl_api.cfg"
_config.write_text(
    "[ports]\nIPv6 = disable\nPortRange = 64\n"
    "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n"
    "ListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
    f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = tests-{os.getpid()}\n[log]\nlevel = -3\n"
)
os.environ.update(LSLAPICFG=str(_config), OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", BROWSER="true")
os.environ["RTMSI_CACHE"] = str(Path(_home.name) / "cache")
# No test may reach the desktop or the sound server of whoever runs it.
os.environ.update(JACK_NO_START_SERVER="1", JACK_NO_AUDIO_RESERVATION="1", JACK_DEFAULT_SERVER="rtmsi-none")
os.environ["ALSA_CONFIG_PATH"] = os.devnull
os.environ.pop("DISPLAY", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
# Hypothesis also draws constants from the modules that are loaded, so examples would depend on the tests before.
assert providers._get_local_constants
providers._get_local_constants = lambda: providers._local_constants
settings.load_profile("seeded")
pytest_plugins = ["tests.support.programs", "tests.support.desktop", "tests.support.browser"]


@pytest.fixture(scope="session")
def data():
    """Public recordings that are kept outside the project."""
    folder = Path(os.environ.get("RTMSI_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set RTMSI_DATA to their folder")
    return folder


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_unconfigure():
    _home.cleanup()
