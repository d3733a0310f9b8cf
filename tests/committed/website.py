"""The pages that `make site` has built, in Chromium with no network. `.ci/run` runs this."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import browser
import pytest
from helpers import OURS, ROOT
from playwright.sync_api import sync_playwright

PAGES = sorted((ROOT / "build/site").rglob("*.html"))
LOOK = """() => ({
    tooWide: document.documentElement.scrollWidth > window.innerWidth,
    missing: [...document.images].filter(each => !each.naturalWidth).map(each => each.src),
    links: [...document.querySelectorAll('a[href]')].map(each => each.href),
    ids: [...document.querySelectorAll('[id]')].map(each => each.id),
    unset: [...document.querySelectorAll('article p')]
        .filter(p => /\\$|\\| ---/.test(p.innerText)).length,
    figures: document.querySelectorAll('.cell_output img').length,
    formulas: document.querySelectorAll('math').length,
})"""


@pytest.mark.parametrize("width", [1366, 390], ids=["laptop", "phone"])
def test_every_page_shows_and_every_link_leads_somewhere(width):
    seen, asked = {}, []
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser.BROWSER, args=browser.QUIET)
        page = chromium.new_page(viewport={"width": width, "height": 768}, offline=True)
        page.on("requestfailed", lambda request: asked.append(request.url))
        for path in PAGES:
            page.goto(path.as_uri())
            seen[path] = page.evaluate(LOOK)
    assert not asked
    for path, look in seen.items():
        assert not (look["tooWide"] or look["missing"] or look["unset"]), path
        for link in (url for url in map(urlparse, look["links"]) if url.scheme == "file"):
            target = Path(unquote(link.path))
            assert target.exists(), f"{path}: {link.path}"
            if link.fragment and target in seen:
                assert unquote(link.fragment) in seen[target]["ids"], f"{path}: {link.geturl()}"
    for ours in OURS:
        look = seen[ROOT / f"build/site/notebooks/{ours.stem}.html"]
        assert look["figures"] and look["formulas"], ours
