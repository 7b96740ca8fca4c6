"""The live page and the report, in real Chromium."""

import http.client
import json
import re
import socket
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import rtmsi as api
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.server import Server
from rtmsi.views.tokens import for_one_use
from tests.support.browser import SIZES, expect_no_overflow, open_all, open_view, visit_all
from tests.support.making import eeg_stream, fold, foreign_chunks, paradigm, write_xdf
from tests.support.programs import only

TRAP = '<img src="http://example.invalid/x" onerror="document.title=1"><a href="x">y</a></script>'


def test_results_change_controls_work_and_a_reload_loses_nothing(rtmsi, page):
    demo = rtmsi("demo", "--headless", "--json", "--fault", "flat:Fz@0")
    page.goto(demo.url)
    open_view(page, "Log")
    expect(page.locator("#alerts")).to_contain_text("Fz is flat")
    expect(page.locator("#recording")).to_contain_text("Recording sub-demo")
    open_view(page, "Overview")
    page.get_by_label("Condition").select_option("A")
    headline = page.locator(".panel strong").first
    expect(headline).to_contain_text(re.compile(r"F ratio \d"))
    expect(headline).not_to_have_text(headline.inner_text())
    page.get_by_label("Frequency").select_option("18")
    expect(page.locator(".panel h3").first).to_contain_text("18 Hz")

    page.get_by_label("Channel", exact=True).select_option("Fz")
    page.get_by_role("button", name="Mark bad").click()
    expect(page.locator("#alerts")).not_to_contain_text("Fz is flat")
    expect(page.get_by_label("Channel", exact=True)).to_have_value("")  # The results do not stay on a bad channel.
    page.get_by_label("Channel", exact=True).select_option("Cz")
    page.get_by_label("Note").fill(TRAP)
    page.keyboard.press("Enter")
    expect(page.locator("#note-status")).to_contain_text("The note is saved")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#state")).to_have_text("Paused")
    open_view(page, "Log")
    page.reload()
    expect(page.locator("main")).to_contain_text(TRAP)
    expect(page.get_by_label("Channel", exact=True)).to_have_value("Cz")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#state")).to_have_text("Running")
    page.get_by_role("button", name="Stop").first.click()
    page.locator("#really").click()
    expect(page.locator("#recording")).to_contain_text("Saved")

    live = demo.json()
    assert [note["kind"] for note in live["notes"]] == ["mark_bad", "note", "pause", "resume", "stop"]
    assert api.analyze(only("data/*.xdf")) == live
    page.goto(only("data/*.html").absolute().as_uri())
    expect(page.locator("body")).to_contain_text(TRAP)
    assert {"Quality", "Timing", "Trials", "Methods"} <= set(page.locator("h2").all_inner_texts())
    open_all(page)
    assert page.locator(".picture").count() > 5


@pytest.mark.slow
def test_replay_seeks_both_ways_and_shows_every_view_of_300_channels(rtmsi, page):
    path = write_xdf("wide.xdf", simulated_chunks(paradigm(trials=11), Setup(300, 250)))
    replay = rtmsi("replay", path, "--hold", "--json")
    page.goto(f"{replay.url}#view=Log")
    page.get_by_role("button", name="Pause").click()
    for position, text in (("28", "Trial 3[01] of 33"), ("1", "Trial 0 of 33")):
        page.get_by_label("Position").fill(position)
        expect(page.locator("#tiles")).to_contain_text(re.compile(text))
    page.get_by_label("Speed").select_option("50")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#state")).to_have_text("Finished")
    for size in SIZES:
        page.set_viewport_size(size)
        for name in visit_all(page):
            assert name == "Log" or page.locator(".js-plotly-plot, .drawing").count() >= 1
            expect_no_overflow(page)
            assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    page.close()
    replay.act("stop")
    assert replay.json() == api.analyze(path)


def test_names_from_streams_stay_text(page, command):
    values = np.random.default_rng(0).normal(0, 8, (7500, 2)) * [1, 0]
    chunks = list(foreign_chunks(eeg_stream([TRAP, f"{TRAP}2"]), values, [(103 + 1.1 * k, TRAP) for k in range(20)]))
    with Server("127.0.0.1", 0) as server:
        server.publish(MonitorState(fold(chunks, frequencies=[20], window=(0, 1)), RunInfo(TRAP, controls=("stop",))))
        page.goto(server.url)
        for _ in visit_all(page):
            assert page.locator("img, a:not(#report)").count() == 0
        expect(page.locator("#alerts")).to_contain_text(TRAP)
        page.goto("about:blank")
    command("analyze", write_xdf("trap.xdf", chunks), "--frequency", 20, "--window", 0, 1, "--report", "trap.html")
    page.goto(Path("trap.html").absolute().as_uri())
    expect(page.locator(".key button").first).to_contain_text(TRAP)
    open_all(page)
    assert page.locator("img, a:not(nav a)").count() == 0


@pytest.fixture
def state():
    return MonitorState(fold(foreign_chunks(eeg_stream(), np.zeros((500, 1)))), RunInfo("test", controls=("note",)))


def ask(server, path="/api/result", body=None, **headers):
    connection = http.client.HTTPConnection(*server._listener.server_address)
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    with connection.getresponse() as reply:
        connection.close()
        return reply.status


def test_controls_refuse_other_origins_and_nonsense(state):
    note = {"action": "note", "text": "hello"}
    saved = []
    with Server("127.0.0.1", 0, saved.append) as server:
        server.publish(state)
        token = f"?token={server.token.text}"
        action = f"/api/action{token}"
        assert ask(server, Host="rebound.invalid") == ask(server, f"/{token}", Host="rebound.invalid") == 403
        assert ask(server, action, note, Origin="http://other.invalid") == 403
        assert ask(server, action, note, Origin=f"http://127.0.0.1:{server.port + 1}") == 403
        assert ask(server, action, note, Content_Type="text/plain") == 403
        assert ask(server, action, ["note"]) == ask(server, action, {"action": "speed"}) == 400
        assert ask(server, action, {"action": "stop"}) == 409
        assert ask(server, f"/../pyproject.toml{token}") == 404
        assert ask(server, action, note, Origin=f"http://127.0.0.1:{server.port}") == 202
        assert saved == ["hello"]


@pytest.mark.parametrize("is_local", [True, False])
def test_all_but_the_result_on_this_computer_needs_the_token(state, is_local):
    with Server("127.0.0.1", 0) as server:
        server.is_local = is_local  # it still binds 127.0.0.1, and only believes that it is open to the lab
        server.publish(state)
        assert ask(server) == (200 if is_local else 403)
        assert ask(server, "/") == ask(server, "/?token=wrong") == ask(server, "/page/state") == 403
        assert ask(server, "/api/action", {"action": "note"}) == 403
        assert ask(server, f"/?token={server.token.text}") == 200
        assert ask(server, "/", Cookie=f'other={{"a": 1}}; rtmsi{server.port}={server.token.text}') == 200


def test_the_address_that_a_browser_is_started_with_works_once(state):
    with Server("127.0.0.1", 0) as server:
        ticket = for_one_use(server.url).partition("?")[2]
        assert server.token.text not in ticket
        assert [ask(server, f"/?{ticket}0"), ask(server, f"/?{ticket}"), ask(server, f"/?{ticket}")] == [403, 200, 403]


def test_a_program_may_choose_the_token(monkeypatch):
    monkeypatch.setenv("RTMSI_TOKEN", "known-beforehand")
    with Server("127.0.0.1", 0) as server:
        assert ask(server, "/?token=known-beforehand") == 200
    monkeypatch.setenv("RTMSI_TOKEN", "short")
    with pytest.raises(api.RtmsiError, match="RTMSI_TOKEN"):
        Server("127.0.0.1", 0)


def test_a_browser_that_never_reads_holds_up_nobody(state):
    with Server("127.0.0.1", 0) as server, socket.create_connection(("127.0.0.1", server.port)) as stuck:
        stuck.sendall(f"GET /plotly.js?token={server.token.text} HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n".encode())
        for _ in range(1000):
            server.publish(state)
        assert ask(server, f"/page/state?token={server.token.text}") == 200
