import csv
import shutil
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import PATIENCE

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
SIZES = ({"width": 1280, "height": 720}, {"width": 1920, "height": 1080})


def open_view(page, name):
    page.get_by_role("tab", name=name).click()
    expect(page.locator("main")).to_have_attribute("data-view", name)


def open_all(page):
    """The folded parts of a report."""
    page.get_by_role("button", name="Open all").click()
    expect(page.locator(".js-plotly-plot, .drawing")).to_have_count(page.locator(".picture").count())


def visit_all(page):
    expect(page.get_by_role("tab").first).to_be_visible()
    for name in page.get_by_role("tab").all_inner_texts():
        open_view(page, name)
        yield name


def expect_no_overflow(page):
    """A picture is drawn anew just after its panel changes size, so this waits for that."""
    check = Path(__file__).with_name("overflow.js").read_text(encoding="utf-8")
    deadline = time.monotonic() + PATIENCE / 4
    while (problems := page.evaluate(check)) and time.monotonic() < deadline:
        page.evaluate("new Promise(requestAnimationFrame)")
    assert problems == []


def saved(page, title, button):
    """The file that this button of this panel gives."""
    with page.expect_download() as download:
        page.locator(".panel", has=page.locator("h3", has_text=title)).first.get_by_role("button", name=button).click()
    download.value.save_as(path := Path(download.value.suggested_filename))
    return path


def saved_rows(page, title):
    with saved(page, title, "CSV").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def page():
    """Real Chromium. A console error, or a request to another host, fails the test."""
    expect.set_options(timeout=PATIENCE * 1000)
    problems = []

    def request(sent):
        address = urlsplit(sent.url)
        if address.scheme not in ("file", "data", "blob") and address.hostname != "127.0.0.1":
            problems.append(sent.url)

    def console(message):
        if message.type == "error":
            problems.append(message.text)

    with sync_playwright() as playwright:
        args = [*QUIET.split(), "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=args)
        tab = browser.new_page(viewport={"width": 1280, "height": 720})
        tab.set_default_timeout(PATIENCE * 1000)
        tab.on("request", request)
        tab.on("console", console)
        tab.on("pageerror", lambda error: problems.append(str(error)))
        yield tab
        browser.close()
    assert not problems
