"""The notebooks in a real browser. `.ci/run` repeats this under the other major ipykernel."""

import json
import os

import browser
import jupytext
import pytest
from helpers import NOTEBOOKS
from playwright.sync_api import expect


def test_a_first_visit(tmp_path):
    if browser.BROWSER is None:
        assert not os.environ.get("REQUIRE_BROWSER"), "REQUIRE_BROWSER is set, and there is none"
        pytest.skip("no Chromium on PATH: install it, or set CHROMIUM to its path")
    foreign = tmp_path / "_DATA/kernels/python3"  # the user's own kernel, which must not be taken
    foreign.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Mine", "language": "python"}
    (foreign / "kernel.json").write_text(json.dumps(spec))

    with browser.jupyterlab(tmp_path, subshells=True) as page:
        browser.run_all(page)
        player, explorer = browser.panels(page).first, browser.panels(page).last
        player.scroll_into_view_if_needed()
        film = player.locator("img")
        expect(film).not_to_have_attribute("src", film.get_attribute("src"))
        player.get_by_role("button", name="Pause").click()
        expect(player.get_by_role("button", name="Play")).to_be_enabled()

        expect(explorer.get_by_text("A first glimpse")).to_be_visible()
        picture = explorer.locator("img")
        for length in ("60", "80", "100", "150", "200"):
            before = picture.get_attribute("src")
            explorer.locator(".noUi-handle").last.press("ArrowRight")
            expect(explorer.locator(".widget-readout").last).to_have_text(length)
            expect(picture).not_to_have_attribute("src", before)
            explorer.get_by_role("button", name="Stop").click()
            expect(explorer.get_by_text("Stopped")).to_be_visible(timeout=15_000)
        explorer.get_by_role("button", name="Code").click()
        expect(explorer.get_by_text("hc.OpenChain(L=200")).to_be_visible()
        explorer.get_by_role("button", name="Save PDF").click()
        expect(page.get_by_text("Saved as figure-1.pdf")).to_be_visible()
        assert (tmp_path / "notebooks" / "figure-1.pdf").exists()

        errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        expect(errors.filter(has_text="Error")).to_have_count(0)
        expect(page.locator(".jp-mod-error, .jp-Dialog")).to_have_count(0)
        page.evaluate("window.jupyterapp.shell.currentWidget.context.save()")

    twin = "text/00_start_here.md"
    assert (tmp_path / "notebooks" / twin).read_bytes() == (NOTEBOOKS / twin).read_bytes()
    saved = jupytext.read(tmp_path / "notebooks/00_start_here.ipynb")
    assert "widget-view" in str(saved.cells)
