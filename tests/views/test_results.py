"""What the page and the reports say of results: in step with their tables, with units, and fit to be saved."""

import csv
import itertools
import re
import threading
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from playwright.sync_api import expect

from rtmsi.analyses import analyze_files, run_tests
from rtmsi.inputs.choice import Origin
from rtmsi.options import Options
from rtmsi.session.live.watch import Viewing, Watch
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import Setup, make_setup
from rtmsi.stats.resampling import MaxTest, familywise_critical_value, familywise_p
from rtmsi.views import grid
from rtmsi.views.assets import terms
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.page import page_state
from rtmsi.views.report import run_report
from rtmsi.views.server import Server
from tests.support.browser import SIZES, expect_no_overflow, open_all, open_view, saved, saved_rows, visit_all
from tests.support.making import (
    eeg_stream,
    finished,
    fold,
    foreign_chunks,
    paradigm,
    result,
    row,
    start_engine,
    write_xdf,
)


@pytest.fixture(scope="module")
def detection():
    return finished(paradigm("av-detection", 40), replace(make_setup("strong", (), seed=3), channels=4, sfreq=250))


def every_panel(state, **query):
    for view in page_state(state, {})["views"]:
        yield from page_state(state, {"view": view, **query})["panels"]


@given(st.integers(0, 10**6), st.floats(-1e-4, 1e-4))
def test_a_band_leaves_zero_exactly_where_the_verdict_falls(seed, nudge):
    nulls = np.random.default_rng(seed).random((3, 999))
    limit = familywise_critical_value(MaxTest(np.zeros(1), null) for null in nulls)
    tests = {str(k): MaxTest(np.array([limit * (1 + nudge)]), null) for k, null in enumerate(nulls)}
    assert abs(nudge) < 1e-9 or (familywise_p(tests)["0"] <= 0.05) == (nudge > 0)


def test_the_erp_panel_shows_the_tables_verdict_and_the_numbers_behind_it(detection):
    found = result(detection.snapshot, detection.tests)
    verdict = row(found, "additive_verdicts", measure="erp")
    for channel in ["", *detection.snapshot.totals.layout.names]:
        panel, *_, table = page_state(detection, {"view": "Interaction", "channel": channel})["panels"]
        assert panel["headline"].lower().startswith(table["table"]["rows"][0][3])
        shown = channel or verdict["best_channel"]
        assert panel["title"].endswith(shown)
        *edges, both, summed, difference = (np.array(own["y"], float) for own in panel["figure"]["data"])
        # Each of the three curves is rounded to three decimals by itself.
        assert difference == pytest.approx(both - summed, abs=3 * 0.0005)
        assert np.isfinite(difference).all()  # no break where the early window ends
        low, high = edges
        assert (high >= low).all()
        assert (low + high) / 2 == pytest.approx(difference, abs=1e-3)


@pytest.mark.parametrize("name", ["tour", "av-detection", "temporal-order", "inverse-effectiveness", "thresholds"])
def test_every_axis_and_colour_bar_says_what_it_shows(name, detection):
    design = at_true_thresholds(paradigm(name, 11 if name == "tour" else 4))
    state = detection if name == "av-detection" else finished(design, Setup(4, 250))
    counts = r"(Kept trials?|Trials?( of each condition)?|Target number|F ratio|Cumulative probability)"
    titles = []
    for figure in (panel["figure"] for panel in every_panel(state) if "figure" in panel):
        axes = [figure["layout"].get(key) for key in ("xaxis", "yaxis")]
        bars = [trace.get("colorbar") or trace.get("marker", {}).get("colorbar") for trace in figure["data"]]
        titles += [own["title"]["text"] for own in (*axes, *bars) if own and own.get("visible", True)]
    assert len(titles) > 5
    assert [title for title in titles if not re.fullmatch(rf".+ \(.+\)|{counts}", title)] == []


def test_the_demo_never_shows_an_empty_panel_beside_others():
    engine, chunks = start_engine(simulated_chunks(paradigm(trials=3), Setup(4, 250)))
    for k, chunk in enumerate(chunks):
        engine.feed(chunk)
        if k % (len(chunks) // 8) == 0:
            snapshot = engine.snapshot()
            state = MonitorState(snapshot, tests=run_tests(snapshot.totals, provisional=True))
            waiting = [panel for panel in every_panel(state) if "text" in panel and panel["title"] != "Worst first"]
            assert {panel["id"] for panel in waiting} <= {"message"}
    assert page_state(state, {})["view"] == "Overview"


def test_a_dead_first_channel_does_not_speak_for_the_others():
    state = finished(paradigm(trials=14), replace(make_setup("typical", ["flat:Oz@0"], seed=1), channels=4, sfreq=250))
    found = result(state.snapshot, state.tests)
    assert row(found, "additive_verdicts", measure="amplitude")["reason"].startswith("no blanks")


def test_the_log_holds_the_warnings_of_the_analyses_too(data):
    snapshot = analyze_files([data / "ssr/ssvep-run1.xdf"], Options(frequencies=(20, 30), window=(0.5, 2.5)))
    state = MonitorState(snapshot)
    log = next(own for own in page_state(state, {"view": "Log"})["panels"] if own["title"] == "Warnings so far")
    assert "its phase is scattered" in str(log)
    sentences = page_state(state, {})["conclusions"]["sentences"]
    assert any(text.startswith("Condition 2 has a phase-locked response at 20 Hz.") for text in sentences)


@pytest.mark.parametrize(
    ("noise_uv", "markers", "ended", "expected"),
    [(5, [], False, "Waiting"), (5, [], True, "nothing to show"), (500, [(102, "A"), (104, "A")], False, "No trial")],
)
def test_an_empty_view_says_why(noise_uv, markers, ended, expected):
    values = np.random.default_rng(0).normal(0, noise_uv, (2000, 1)).astype("float32")
    snapshot = fold(foreign_chunks(eeg_stream(), values, markers))
    state = MonitorState(snapshot, RunInfo(ended=ended), run_tests(snapshot.totals))
    (panel,) = page_state(state, {"view": "Evoked"})["panels"]
    assert expected in panel["text"]


def test_panels_grow_until_the_page_is_full():
    spans = [grid.Area(*place, *size) for place in np.ndindex(2, 3) for size in [(1, 1), (1, 2), (2, 1), (2, 2)]]
    spans = [area for area in spans if area.cells <= grid.Area(0, 0, 2, 3).cells]
    for areas in itertools.chain.from_iterable(itertools.combinations(spans, count) for count in (1, 2, 3)):
        if sum(len(area.cells) for area in areas) == len(set().union(*(area.cells for area in areas))):
            cells = [cell for area in grid.filled(areas) for cell in area.cells]
            assert sorted(cells) == sorted(grid.Area(0, 0, 2, 6).cells)


def test_the_page_gives_the_conclusions_while_it_computes_the_other_tests(page, detection, monkeypatch):
    may_finish = threading.Event()

    def slowly(totals, advance, first):
        first.take(detection.tests)
        advance("Additive model of AV", 3, 4)
        may_finish.wait()
        return detection.tests

    monkeypatch.setattr("rtmsi.views.monitor_state.run_tests", slowly)
    with Watch(Viewing(port=0, browser=False)) as watch:
        watch.open_page()
        watch._background.tests = replace(detection.tests, provisional=True, trials=70)
        told = []
        state = MonitorState(detection.snapshot, RunInfo(ended=True))
        ending = threading.Thread(target=watch.conclude, args=[state, told.append])
        ending.start()
        try:
            page.goto(f"{watch._server.url}#view=Interaction")
            expect(page.locator("#state")).to_have_text("Computing the tests: Additive model of AV, 3 of 4")
            expect(page.locator(".panel.stale").first).to_contain_text("Tested on the first 70 trials")
            expect(page.locator("#conclusions")).to_contain_text("The senses interact")
            assert told == [detection.conclusions]
        finally:
            may_finish.set()
        expect(page.locator("#state")).to_have_text("Finished")
        expect(page.locator(".stale")).to_have_count(0)
        expect(page.locator("main")).not_to_contain_text("rovisional")
        ending.join()


def test_figures_save_on_white_with_their_numbers_and_terms_explain_themselves(page, detection):
    with Server("127.0.0.1", 0) as server:
        server.publish(detection)
        page.goto(server.url)
        for size in SIZES:
            page.set_viewport_size(size)
            for _ in visit_all(page):
                expect_no_overflow(page)
        open_view(page, "Behaviour")
        expect(page.locator("abbr", has_text="maximum violation")).to_have_attribute(
            "title", terms()["maximum violation"]
        )
        assert "Grice" not in saved(page, "Race model", "SVG").read_text(encoding="utf-8")
        page.get_by_role("button", name="Grice's bound").click()
        texts = set(ElementTree.parse(saved(page, "Race model", "SVG")).getroot().itertext())
        assert {"RT (ms)", "Miller's bound", "Grice's bound"} <= texts
        with Image.open(saved(page, "Race model", "PNG")) as picture:
            assert (picture.width, picture.getpixel((5, 5))) == (2008, (255, 255, 255, 255))
        curves = {
            name: list(rows) for name, rows in itertools.groupby(saved_rows(page, "Race model"), lambda r: r["Series"])
        }
        redundant, bound = (
            [float(own["Cumulative probability"]) for own in curves[n]] for n in ("AV", "Miller's bound")
        )
        found = result(detection.snapshot, detection.tests)
        assert max(np.subtract(redundant, bound)) == pytest.approx(row(found, "race")["max_violation"], abs=1e-4)
        assert [int(own["Hits"]) for own in saved_rows(page, "Responses")] == [
            own["hits"] for own in found["behaviour"]
        ]
        page.goto("about:blank")


def test_every_figure_of_a_report_saves_its_numbers(page):
    state = finished(
        paradigm(trials=11, analysis={"time_frequency": {"frequencies": [30, 40], "baseline": [-0.1, -0.05]}}),
        Setup(4, 250),
    )
    run_report(replace(state, snapshot=replace(state.snapshot, origins=[Origin("=cmd")])), Path("report.html"))
    page.goto(Path("report.html").absolute().as_uri())
    open_all(page)
    expect_no_overflow(page)
    tables = page.evaluate("[...document.querySelectorAll('.picture')].map((own) => numbersOf(own.panel))")
    assert len(tables) > 15
    for table in tables:
        assert all(table["header"])
        assert {len(cells) for cells in table["rows"]} == {len(table["header"])}
    as_text = page.evaluate("asCsv({header: ['a'], rows: [['=1+1'], ['-3.5 µV'], ['x, \"y\"'], [-2]]}).text()")
    assert as_text.splitlines() == ["a", "'=1+1", "-3.5 µV", '"x, ""y"""', "-2"]


def test_analyze_writes_a_tidy_table_and_a_report_that_opens_with_who_and_when(command, page):
    path = write_xdf("sub-07_task-tour.xdf", simulated_chunks(paradigm(trials=6), Setup(4, 250)))
    out = command("analyze", path, "--out", "results.csv", "--report", "report.html").out
    assert re.search(r"Hits.*Mean RT", out)
    with Path("results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {own["subject"] for own in rows} == {"07"}
    assert {"mean_rt_ms", "max_violation", "f_ratio"} <= {own["variable"] for own in rows}
    assert "not overwritten" in command("analyze", path, "--out", path, code=2).err
    page.goto(Path("report.html").absolute().as_uri())
    expect(page.locator("h1")).to_have_text("Subject 07 · tour")
    expect(page.locator(".facts")).to_contain_text(re.compile(r"Recorded on \d{4}-\d\d-\d\d at .* 18 trials"))
    expect(page.locator("h2").first).to_have_text("Conclusions")


def test_a_group_report_shows_distributions_people_and_grand_averages(command, page):
    for seed in range(1, 7):
        write_xdf(f"sub-{seed}_tour.xdf", simulated_chunks(paradigm(trials=5), Setup(2, 250, seed=seed)))
    out = command("group", *sorted(Path().glob("*.xdf")), "--jobs", 1, "--report", "group.html").out
    assert re.search(r"Hits.*Mean RT", out)
    page.goto(Path("group.html").absolute().as_uri())
    open_all(page)
    expect_no_overflow(page)
    titles = " ".join(page.locator(".picture h3").all_inner_texts())
    assert all(title in titles for title in ("RT distributions", "Grand averages", "Steady-state amplitude"))
    with Path("group.csv").open(encoding="utf-8", newline="") as file:
        rows = [own for own in csv.DictReader(file) if own["variable"] == "adjusted_gain_ms"]
    gains = {own["subject"]: float(own["value"]) for own in rows}
    drawn = {own["Subject"]: float(own["Redundancy gain (ms)"]) for own in saved_rows(page, "Redundancy gain")}
    assert drawn == pytest.approx(gains)


def test_tables_of_rts_and_blind_runs_give_hits_and_rts_too(command, data):
    assert re.search(r"Hits.*Mean RT", command("race", data / "rt/ulrich-2007.csv").out)
    path = write_xdf("blind.xdf", simulated_chunks(paradigm(trials=3), Setup(2, 250)))
    out = command("replay", path, "--blind", "--speed", 1000, "--no-browser", "--port", 0).out
    assert re.search(r"All +\d of 9 +\d{3} +\d{3}", out)
