"""The shipped training study, from its plan to its report and its start page."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.making import codes

PLANTED = -0.05  # what simultaneity.toml expects


@pytest.mark.slow
def test_the_training_study_goes_from_its_plan_to_its_report(command, rtmsi, page):
    command("new", "training")
    command("plan", "training.toml", "--preregistration", "plan.md")
    assert "anytime-valid" in Path("plan.md").read_text(encoding="utf-8")
    command("simulate", "training.toml", "--channels", 1, "--rate", 100)

    result = json.loads(command("group", "training.toml", "--report", "training_group.html", "--json").out)
    (row,) = result["questions"]
    low, high = row["estimate_ci"]
    assert row["question"] == "training" and row["concluded"]
    assert low < PLANTED < high < 0
    assert codes(result).isdisjoint({"repeated_run", "not_in_study"})
    for paradigm in ("with-feedback", "without-feedback"):
        assert len(result["paradigms"][paradigm]["people"]) == 20
    page.goto(Path("training_group.html").absolute().as_uri())
    expect(page.locator("body")).not_to_contain_text("The analysis departed")
    expect(page.locator("body")).to_contain_text("By arm, 20")
    expect(page.locator("body")).to_contain_text("Recruitment was to end at 40 people")

    program = rtmsi("study", "training.toml", "--no-browser", "--port", 0)
    page.goto(program.until(lambda: re.search(r"Start page: (\S+)", program.err))[1])
    expect(page.locator("#pills")).to_contain_text("40 of 40 done")
    page.get_by_role("button", name="Begin").click()
    page.get_by_role("button", name="Allocate").click()
    expect(page.locator("#steps")).to_contain_text(re.compile(r"Arm: trained.*with-feedback|Arm: control.*without-"))
