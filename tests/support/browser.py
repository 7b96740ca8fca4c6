import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import PATIENCE

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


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
