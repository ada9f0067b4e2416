"""What a student does in JupyterLab, for Playwright."""

import os
import shutil
from contextlib import contextmanager

LAPTOP = {"width": 1366, "height": 768}
CHROMIUM = os.environ.get("MORTKIT_CHROMIUM") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None
)


@contextmanager
def chromium():
    """The system's Chromium, able to reach this machine only."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        arguments = [loopback_only, "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=arguments)
        yield browser
        browser.close()


def visit(browser, lab, path="lab", viewport=LAPTOP):
    """Open JupyterLab with an empty workspace."""
    page = browser.new_page(viewport=viewport)
    page.set_default_timeout(120_000)
    page.goto(f"{lab.url}{path}?reset&token={lab.token}")
    page.locator(".jp-Launcher, .jp-Notebook").first.wait_for()
    page.locator("#jupyterlab-splash").wait_for(state="detached")
    return page


def cards(page):
    heading = page.get_by_role("heading", name="Mortality course")
    return page.locator(".jp-Launcher-section", has=heading).locator(".jp-LauncherCard")


def command(page, words):
    """Run a command from the palette."""
    page.keyboard.press("ControlOrMeta+Shift+C")
    page.locator(".lm-CommandPalette-input").fill(words)
    page.locator(".lm-CommandPalette-item", has_text=words).first.click()


def wait_for_kernel(page):
    page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()
    page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]:visible").wait_for()


def scroll_to_panel(page):
    """JupyterLab draws only the cells in view, so scroll down as a reader would."""
    panel = page.locator(".mortkit-panel:visible").first
    scroller = page.locator(".jp-Notebook:visible .jp-WindowedPanel-outer")
    for _ in range(600):
        if panel.count():
            break
        scroller.evaluate(
            "e => e.scrollTop = e.scrollTop + e.clientHeight + 5 < e.scrollHeight"
            " ? e.scrollTop + 500 : 0"
        )
        page.wait_for_timeout(200)
    panel.locator("img.mortkit-figure").wait_for()
    panel.evaluate("e => e.scrollIntoView()")
    return panel
