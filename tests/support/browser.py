"""Headless Chromium, for tests of the web page and the report."""

import contextlib
import os
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

# Without these, Chromium calls its maker's hosts at every start.
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "These tests need chromium on PATH."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)
        yield browser
        browser.close()


@contextlib.contextmanager
def watched_page(browser, url):
    """A page that fails the test on a script error, a breach of its policy, an alert or a foreign request."""
    faults = []

    def on_console(message):
        # The browser logs each refusal by the service, and tests provoke those.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith(f"{url}/"):
            faults.append(request.url)

    def on_dialog(dialog):
        if dialog.type != "confirm":
            faults.append(f"{dialog.type}: {dialog.message}")
        dialog.accept()

    with browser.new_context(base_url=url, viewport={"width": 1200, "height": 800}) as context:
        page = context.new_page()
        page.on("console", on_console)
        page.on("request", on_request)
        page.on("dialog", on_dialog)
        page.on("pageerror", faults.append)
        yield page
    assert faults == []


def photograph(page, name):
    """Save a screenshot, if SCREENSHOTS names a folder."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
