"""Real JupyterLab in headless Chromium, started the way a user starts it."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextlib.contextmanager
def jupyterlab(folder):
    """A browser page on a fresh copy of the notebooks."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    flags = [
        "--no-browser",
        "--ip=127.0.0.1",
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    private = {
        f"JUPYTER{name}_DIR": str(folder / name) for name in ("_CONFIG", "_DATA", "_RUNTIME")
    }
    command = [sys.executable, "-m", "heisenberg_core.lab.launcher", folder / "notebooks", *flags]
    server = subprocess.Popen(command, env=os.environ | private)
    try:
        for _ in range(600):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            assert server.poll() is None, "JupyterLab did not start"
            time.sleep(0.1)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
            page = browser.new_page(viewport={"width": 1400, "height": 2600})
            page.set_default_timeout(120_000)
            expect.set_options(timeout=120_000)
            page.goto(f"http://127.0.0.1:{port}/?token={token}")
            yield page
    finally:
        server.terminate()
        server.wait()


def run_all(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()


def test_run_all_and_move_a_slider(tmp_path):
    if BROWSER is None:
        assert not os.environ.get("REQUIRE_BROWSER"), "REQUIRE_BROWSER is set, and there is none"
        pytest.skip("no Chromium on PATH: install it, or set CHROMIUM to its path")
    with jupyterlab(tmp_path) as page:
        run_all(page)
        expect(page.get_by_text("A first glimpse")).to_be_visible()
        expect(page.locator(".jp-RenderedImage img")).to_be_visible()  # the last cell has run
        picture = page.locator("img.widget-image")
        before = picture.screenshot()

        page.locator(".noUi-handle").last.press("ArrowRight")
        expect(page.locator(".widget-readout").last).to_have_text("60")
        for _ in range(3):
            expect(picture).not_to_have_attribute("src", picture.get_attribute("src"))
        assert picture.screenshot() != before
        page.get_by_role("button", name="Save PDF").click()
        expect(page.get_by_text("Saved as figure-1.pdf")).to_be_visible()
        assert (tmp_path / "notebooks" / "figure-1.pdf").exists()

        expect(
            page.locator("[data-mime-type='application/vnd.jupyter.stderr']").filter(
                has_text="Error"
            )
        ).to_have_count(0)
        expect(page.locator(".jp-mod-error, .jp-Dialog")).to_have_count(0)
