"""A note on the live page is never lost, and is called saved only once the recording holds it."""

import threading
import urllib.error
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import rtmsi as api
from rtmsi.analyses import run_tests
from rtmsi.inputs.noted import notes_of_run
from rtmsi.session.live.finished_recording import FinishedRecording
from rtmsi.session.live.notes import Notes
from rtmsi.session.live.watch import Viewing, Watch
from rtmsi.session.processes.children import Child
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.streams import lsl
from rtmsi.views.json_result import result
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.report import run_report
from rtmsi.views.server import Server
from tests.support.making import eeg_stream, fold, paradigm, write_xdf
from tests.support.programs import until

SAVED = "The note is saved"


@pytest.fixture(scope="module")
def chunks():
    return list(simulated_chunks(paradigm("av-passive", 2), Setup(2, 250)))


@pytest.fixture(scope="module")
def running(chunks):
    return MonitorState(fold(chunks), RunInfo("subject 1", "run.xdf", controls=("stop", "note")))


@pytest.fixture
def source(chunks):
    """A recorder that has been sent `logged`, and has written `recorded_notes`."""
    logged = []
    path = write_xdf("run.xdf", chunks)
    return SimpleNamespace(path=path, recorded_notes=[], logged=logged, log=lambda _, text: logged.append(text))


@pytest.fixture
def last_page_ends_with_the_test(monkeypatch):
    with ExitStack() as children:
        monkeypatch.setattr("rtmsi.session.live.watch.Child", lambda role: children.enter_context(Child(role)))
        yield


def enter(page, text):
    page.get_by_label("Note").fill(text)
    page.keyboard.press("Enter")


def until_sent(notes, source, count):
    until(lambda: notes.pass_to(source) or len(source.logged) == count)


def test_notes_are_kept_through_the_end_of_a_run_in_each_of_two_tabs(
    last_page_ends_with_the_test, page, running, source, monkeypatch
):
    may_finish = threading.Event()
    tests = run_tests(running.snapshot.totals)
    monkeypatch.setattr("rtmsi.views.monitor_state.run_tests", lambda *_, **__: may_finish.wait() and tests)
    ended = replace(running, run=replace(running.run, ended=True, controls=("note",)))
    box, status, report = page.get_by_label("Note"), page.locator("#note-status"), Path("report.html")
    other_tab = page.context.browser.new_page()
    addresses = []
    page.on("framenavigated", lambda frame: addresses.append(frame.url))
    with Watch(Viewing(port=0, browser=False)) as watch, ThreadPoolExecutor() as pool:
        watch.open_page()
        watch.show(running.snapshot, replace(running.run, blind=True))
        page.goto(f"{watch.url}#view=Log")
        other_tab.goto(f"{watch.url}#view=Evoked")

        enter(page, "too late for the recorder")
        until_sent(watch.notes, source, 1)
        expect(status).to_contain_text("Saving")
        expect(box).to_have_value("too late for the recorder")
        watch.notes.end_run(source)
        expect(status).to_contain_text(SAVED)

        watch.show(ended.snapshot, ended.run)
        concluding = pool.submit(watch.conclude, ended, lambda _: None)
        try:
            expect(page.locator("#state")).to_contain_text("Computing the tests")
            enter(page, "while computing")
            expect(box).to_have_value("")
        finally:
            may_finish.set()
        state = concluding.result()
        assert result(state)["notes"] == api.analyze(source.path)["notes"]

        enter(page, "while the report is written")
        expect(box).to_have_value("")
        run_report(state, report)
        page.keyboard.type("begun before ")
        watch.leave(state, source.path, report)
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()
    page.keyboard.type("and ended after\n")
    expect(status).to_contain_text(SAVED)
    enter(other_tab, "from the other tab")
    expect(other_tab.locator("#note-status")).to_contain_text(SAVED)
    assert [tab.locator("main").get_attribute("data-view") for tab in (page, other_tab)] == ["Log", "Evoked"]

    notes = notes_of_run(source.path)
    assert notes[:3] == ["too late for the recorder", "while computing", "while the report is written"]
    assert notes[3:] == ["begun before and ended after", "from the other tab"]
    assert [report.read_text(encoding="utf-8").count(note) for note in notes] == [1] * 5
    assert "begun" not in str(addresses)  # The browser's history would keep it.


@pytest.mark.slow
def test_with_the_server_gone_a_note_stays_in_its_box_and_never_goes_to_the_next_run(page, running):
    tab = page.context.browser.new_page()  # whose failed requests are no failure of the test
    box, status, saved = tab.get_by_label("Note"), tab.locator("#note-status"), []
    with Server("127.0.0.1", 0, saved.append) as server:
        server.publish(running)
        tab.goto(f"{server.url}#view=Log")
        enter(tab, "x" * 2001)
        expect(status).to_contain_text("Enter it in parts")
        enter(tab, "first")
        expect(status).to_contain_text(SAVED)
    enter(tab, "felt dizzy")
    expect(status).to_contain_text("not saved. rtmsi does not answer")
    assert tab.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")

    with Server("127.0.0.1", server.port, saved.append) as next_server:
        next_server.publish(replace(running, run=replace(running.run, title="subject 2")))
        tab.request.get(next_server.url)  # Opening the next run's page gives every tab its cookie.
        expect(status).to_contain_text("typed for subject 1")
        box.press("Enter")
        tab.evaluate("saving")
        expect(box).to_have_value("felt dizzy")
        enter(tab, "")
        enter(tab, "second")
        expect(status).to_contain_text(SAVED)
    assert saved == ["first", "second"]


def test_a_note_is_confirmed_only_by_its_own_entry_in_the_file(source):
    notes = Notes()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(notes.save, "cough")
        until_sent(notes, source, 1)
        second = pool.submit(notes.save, "cough")
        until_sent(notes, source, 2)
        source.recorded_notes.append("cough")
        notes.pass_to(source)
        notes.pass_to(source)
        notes.close()
    assert first.exception() is None
    assert isinstance(second.exception(), api.RtmsiError)


def test_a_late_note_never_goes_into_another_recording_of_the_same_name(source, chunks):
    recording = FinishedRecording(source.path)
    source.path.rename("renamed.xdf")
    write_xdf(source.path, chunks)
    with pytest.raises(api.RtmsiError, match="moved or removed"):
        recording.add("about the first person")
    assert notes_of_run(source.path) == []


@pytest.mark.slow
def test_a_monitor_that_records_nothing_refuses_notes(rtmsi):
    outlet = lsl.open_outlet(eeg_stream())
    monitor = rtmsi("monitor")
    monitor.until_state("Running")
    assert "note" not in monitor.status()["controls"]
    with pytest.raises(urllib.error.HTTPError) as refusal:
        monitor.act("note", text="lost")
    with refusal.value as reply:
        assert "--record" in reply.read().decode()
    del outlet
