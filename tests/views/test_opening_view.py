"""What the live page shows without being asked, and what it keeps once it has been."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from rtmsi.analyses import run_tests
from rtmsi.design.toml_files import shipped
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import Setup
from rtmsi.views.monitor_state import MonitorState, RunInfo
from rtmsi.views.page import page_state
from rtmsi.views.server import Server
from tests.support.browser import open_view, saved_rows
from tests.support.making import fold, paradigm, start_engine

WITH_QUESTIONS = [name for name in shipped("paradigm") if paradigm(name).questions]


@pytest.fixture(scope="module")
def passive():
    snapshot = fold(simulated_chunks(paradigm("av-passive", 12), Setup(2, 250)))
    return MonitorState(snapshot, tests=run_tests(snapshot.totals, provisional=True))


def engine_after_first_trial(design):
    engine, chunks = start_engine(simulated_chunks(design, Setup(2, 250)))
    for chunk in chunks:
        engine.feed(chunk)
        if engine.version and engine.snapshot().totals.trials:
            return engine
    raise AssertionError("no trial")


@pytest.mark.parametrize("name", WITH_QUESTIONS)
def test_a_paradigms_questions_are_on_the_opening_view_from_the_first_trial(name):
    design = at_true_thresholds(paradigm(name, 24 if name == "av-mismatch" else 2))
    page = page_state(MonitorState(engine_after_first_trial(design).snapshot()), {})
    assert page["view"] == "Overview"
    table = next(panel["table"] for panel in page["panels"] if panel["title"].startswith("Your questions"))
    assert [row[0] for row in table["rows"]] == list(design.questions)


def test_a_passive_paradigm_opens_on_its_interaction_whose_band_is_explained(passive):
    page = page_state(passive, {})
    assert page["view"] == "Overview"
    panel = next(panel for panel in page["panels"] if panel["title"].startswith("ERP against the sum"))
    assert "one standard error" in panel["note"]


def test_one_screen_gives_an_effect_of_three_digits_as_one_number():
    slowing = {"measure": "rt", "compare": {"light": ["other", "same"]}, "expect": 0.207}
    design = paradigm("congruency", 4, questions={"slowing": slowing})
    snapshot = fold(simulated_chunks(design, Setup(1, 250)))
    page = page_state(MonitorState(snapshot, RunInfo(ended=True), run_tests(snapshot.totals)), {})
    figure, _, table, *_ = page["panels"]
    texts = [page["conclusions"]["sentences"][0], figure["headline"], table["table"]["rows"][0][1]]
    (size,) = {re.search(r"(\d{3}) ms", text)[1] for text in texts}
    assert not size.endswith("0")  # or rounding to two digits would not show


def test_a_run_that_ends_on_the_set_up_view_shows_its_conclusions(passive):
    assert page_state(passive, {"view": "Set-up"})["conclusions"] is None
    page = page_state(replace(passive, run=RunInfo(ended=True)), {"view": "Set-up"})
    assert page["view"] == "Overview"
    assert page["conclusions"]["summary"]


def test_a_regions_missing_channel_is_an_alert_from_the_start_of_every_run():
    design = paradigm("av-mismatch", 24, regions={"front": ["Cz", "Fzz"]})
    engine, _ = start_engine(simulated_chunks(design, Setup(2, 250)))
    for _ in range(2):
        alerts = page_state(MonitorState(engine.snapshot()), {})["status"]["alerts"]
        assert any("Fzz" in alert["message"] for alert in alerts if alert["code"] == "region_incomplete")
        engine.next_run(engine._inputs)


def test_a_curve_that_is_switched_off_stays_off_with_its_band_and_its_numbers(page, passive):
    earlier = fold(simulated_chunks(paradigm("av-passive", 3), Setup(2, 250)))

    def conditions_saved():
        return {row["Series"].split()[0] for row in saved_rows(page, "Evoked responses")}

    with Server("127.0.0.1", 0) as server:
        server.publish(MonitorState(earlier))
        page.goto(f"{server.url}#view=Evoked&condition=A")
        entry = page.locator(".key button", has_text="V,").filter(has_not_text="AV,")
        curves = page.locator(".panel").first.locator(".scatterlayer .trace")
        expect(entry).to_be_visible()
        all_conditions = conditions_saved()
        all_curves = curves.count()
        text_before = entry.inner_text()
        entry.click()
        server.publish(passive)
        expect(entry).not_to_have_text(text_before)
        open_view(page, "Log")
        open_view(page, "Evoked")
        expect(entry).to_have_attribute("aria-pressed", "false")
        expect(curves).to_have_count(all_curves - 3)  # The curve, and the two edges of its band.
        assert conditions_saved() == all_conditions - {"V"} != all_conditions
        page.goto("about:blank")
