"""The set-up view and the traces, in real Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from rtmsi.figures.electrodes import disc_positions, short_labels
from rtmsi.inputs.recordings import open_recording
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Channel, Stream
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.page import page_state
from rtmsi.views.server import Server
from tests.support.browser import SIZES, expect_no_overflow, open_view, saved, saved_rows
from tests.support.making import CountingAmplifier, eeg_stream, fold, foreign_chunks, paradigm
from tests.support.programs import until

SFREQ = 500


def wide_state():
    """306 channels, a trigger and an EOG. The first four hold mains, a slow wave, a fast wave and a huge one."""
    times = np.arange(24 * SFREQ) / SFREQ
    values = np.random.default_rng(0).normal(0, 0.5, (len(times), 308)).astype(np.float32)
    for k, (hz, microvolts) in enumerate([(50, 25 * np.sqrt(2)), (2, 30), (80, 30), (3, 5000)]):
        values[:, k] += microvolts * np.sin(2 * np.pi * hz * times)
    values[:, 306] = 7 * (times % 1 < 0.02)
    stream = eeg_stream([*(f"E{k}" for k in range(1, 307)), "Trigger", "VEOG"], SFREQ)
    return MonitorState(fold(foreign_chunks(stream, values, size=1000)), RunInfo("test"))


@pytest.fixture(scope="module")
def wide():
    return wide_state()


def drawn(state, **query):
    """The amplitude of each row in its unit, and the panel."""
    panel = page_state(state, {"view": "Signal", **query})["panels"][0]["traces"]
    return [np.ptp(row["values"]) / 2 / row["units"] * row["size"] for row in panel["rows"]], panel


def test_traces_are_drawn_to_scale_and_each_filter_takes_out_its_own(wide):
    sizes, panel = drawn(wide, notch="0", highpass="0")
    assert sizes[:4] == pytest.approx([35, 30, 30, 50], abs=3)  # the last is cut off at the edge of its row
    assert (panel["scale"], panel["rows"][0]["aside"]) == ("100 µV", "25 µV mains")
    assert drawn(wide)[0][:3] == pytest.approx([0, 30, 30], abs=3)
    assert drawn(wide, highpass="20")[0][1:3] == pytest.approx([0, 30], abs=3)
    assert drawn(wide, lowpass="15")[0][1:3] == pytest.approx([30, 0], abs=3)
    assert drawn(wide, gain="nonsense", page="-3", rows="7", span="nan")[1] == drawn(wide)[1]


def test_every_control_and_key_of_the_traces(page, wide):
    with Server("127.0.0.1", 0) as server:
        server.publish(wide)
        page.goto(server.url)
        open_view(page, "Signal")
        traces = page.locator('[data-kind="traces"] .drawing')
        for label, keys, value, shown in [
            ("Gain", ["ArrowDown", "ArrowDown", "ArrowUp"], "200", "200 µV"),
            ("Time", ["ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"], "10", "−9 s"),
            ("Notch", ["n"], "0", ""),
            ("High-pass", ["h"], "1", ""),
            ("Low-pass", ["L"], "100", ""),
            ("Channels", ["PageDown", "PageDown", "PageUp"], "16", "E32"),
            ("Rows", ["r"], "32", "E1"),
        ]:
            for key in keys:
                page.keyboard.press(key)
            expect(page.get_by_label(label, exact=True)).to_have_value(value)
            expect(traces).to_contain_text(shown)
        for label, option in [("Gain", "Auto"), ("Time", "2 s"), ("Notch", "On"), ("High-pass", "5 Hz")]:
            before = traces.inner_html()
            page.get_by_label(label, exact=True).select_option(label=option)
            until(lambda before=before: traces.inner_html() != before, label)
        page.get_by_label("Low-pass").select_option(label="40 Hz")
        page.get_by_label("Rows").select_option("64")
        page.get_by_label("Channels", exact=True).select_option(label="257–308")
        expect(traces).to_contain_text("E306")
        expect(traces).to_contain_text("Trigger")
        expect(traces).to_contain_text("VEOG")
        expect_no_overflow(page)

        page.locator('[data-kind="electrodes"] [data-channel="E70"]').click()
        expect(page.get_by_label("Channels", exact=True)).to_have_value("64")
        traces.get_by_text("E100").click(force=True)  # the row under the name takes it
        expect(page.get_by_label("Channel", exact=True)).to_have_value("E100")
        assert {row["Channel"] for row in saved_rows(page, "Traces")} == {f"E{k}" for k in range(65, 129)}
        assert "E100" in saved(page, "Traces", "SVG").read_text(encoding="utf-8")
        page.goto("about:blank")


def test_the_set_up_view_follows_gel_and_impedances_over_lsl(rtmsi, page):
    names, hum = ["Fz", "Cz", "Pz", "Oz"], np.array([0.0, 40, 600, 0])

    def pick_up(values, times):
        values[:, :4] += np.outer(np.sin(2 * np.pi * 50 * times), hum)

    channels = tuple(Channel(name, "Impedance") for name in names)
    impedances = lsl.open_outlet(Stream(0, "cap-impedances", "Impedance", 0.0, "float32", channels, "cap-impedances"))
    with CountingAmplifier(eeg_stream([*names, "Counter"], name="cap"), signal=pick_up).running():
        monitor = rtmsi("monitor", "--stream", "cap")
        page.goto(monitor.url)
        listed, oz = page.locator(".todo b"), page.locator('[data-channel="Oz"]')
        expect(listed).to_have_text(["Pz", "Cz"])
        expect(page.locator(".todo li").first).to_contain_text("add gel")
        expect(page.locator('[data-channel="Pz"]')).to_have_attribute("data-grade", "bad")
        for size in SIZES:
            page.set_viewport_size(size)
            expect_no_overflow(page)
        hum[:] = 0
        expect(page.locator("main")).to_contain_text("4 of 4 ready")

        def sent_until(condition):
            until(lambda: impedances.push_sample([5000, 5000, 5000, 30000]) or condition(), "impedances")

        sent_until(page.get_by_label("The amplifier sends").is_visible)
        expect(oz).to_have_attribute("data-grade", "good")
        page.get_by_label("The amplifier sends").select_option(label="Ω")
        sent_until(lambda: oz.get_attribute("data-grade") == "poor")
        page.get_by_label("Impedance limit").select_option(label="5 kΩ")
        sent_until(lambda: oz.get_attribute("data-grade") == "bad")
        page.keyboard.press("i")
        expect(page.get_by_label("Impedance limit")).to_have_value("10")
        page.close()
        monitor.act("stop")
        monitor.wait()


def closest_in_radii(channels):
    places, radius, _ = disc_positions(tuple(channels))
    distances = np.linalg.norm(places[:, None] - places, axis=-1) + 9 * np.eye(len(places))
    return distances.min() / radius, radius


@pytest.mark.parametrize("count", [4, 32, 128, 300])
def test_no_electrode_covers_another(count):
    chunks = simulated_chunks(paradigm(trials=1), Setup(count, 250))
    stream = next(chunk for chunk in chunks if isinstance(chunk, Stream) and len(chunk.channels) >= count)
    closest, radius = closest_in_radii(stream.channels[:count])
    assert closest > 2
    assert radius > min(0.7 / count**0.5, 0.13)


def test_meg_sensors_in_threes_are_parted_and_lose_their_shared_prefix(data):
    sensors = open_recording(data / "formats/kit-meg.sqd").streams[0].channels[:102]
    closest, radius = closest_in_radii([sensor for sensor in sensors for _ in range(3)])
    assert closest > 2
    assert radius > 0.04
    assert short_labels(["MEG 0113", "MEG 0112"]) == ["0113", "0112"]
    assert short_labels(["EEG Fp1-REF", "EEG Fz-REF"]) == ["Fp1-REF", "Fz-REF"]
