"""The pages that `make site` has built, in Chromium with no network. `.ci/run` runs this."""

import itertools
import json
from pathlib import Path
from urllib.parse import unquote, urlparse

import browser
import pytest
from helpers import OURS, ROOT
from playwright.sync_api import expect, sync_playwright

SITE = ROOT / "build/site"
PAGES = sorted(SITE.rglob("*.html"))
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
LOOK = """() => ({
    tooWide: document.documentElement.scrollWidth > window.innerWidth,
    cutOff: [...document.querySelectorAll('article :is(td, input)')]
        .filter(each => each.getBoundingClientRect().right > window.innerWidth).length,
    missing: [...document.images].filter(each => !each.naturalWidth).map(each => each.src),
    links: [...document.querySelectorAll('a[href]')].map(each => each.href),
    ids: [...document.querySelectorAll('[id]')].map(each => each.id),
    unset: [...document.querySelectorAll('article p')]
        .filter(p => /\\$|\\| ---/.test(p.innerText)).length,
    figures: document.querySelectorAll('figure.live').length,
    formulas: document.querySelectorAll('.katex').length,
})"""


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser.BROWSER, args=browser.QUIET)


def visit(chromium, name, **device):
    page = chromium.new_page(offline=True, **device)
    page.goto((SITE / name).as_uri())
    return page


def file_at(address):
    return Path(unquote(urlparse(address).path))


@pytest.mark.parametrize("device", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_every_page_shows_is_light_and_every_link_leads_somewhere(chromium, device):
    seen, failed, loaded = {}, [], set()
    page = chromium.new_page(offline=True, **device)
    page.on("requestfailed", lambda request: failed.append(request.url))
    page.on("request", lambda request: loaded.add(request.url))
    for path in PAGES:
        loaded.clear()
        page.goto(path.as_uri())
        seen[path] = page.evaluate(LOOK)
        if seen[path]["figures"]:
            assert sum(file_at(address).stat().st_size for address in loaded) < 1e6, path
    assert not failed
    for path, look in seen.items():
        assert not (look["tooWide"] or look["cutOff"] or look["missing"] or look["unset"]), path
        for link in (url for url in map(urlparse, look["links"]) if url.scheme == "file"):
            target = Path(unquote(link.path))
            assert target.exists(), f"{path}: {link.path}"
            if link.fragment and target in seen:
                assert unquote(link.fragment) in seen[target]["ids"], f"{path}: {link.geturl()}"
    for ours in OURS:
        look = seen[SITE / f"notebooks/{ours.stem}.html"]
        assert look["figures"] and look["formulas"], ours
    assert sum(path.stat().st_size for path in SITE.rglob("*")) < 100e6


def test_every_combination_of_the_papers_figures_has_its_own_frame_from_the_keyboard(chromium):
    count = 0
    for ours in OURS[1:7]:
        page = visit(chromium, f"notebooks/{ours.stem}.html", **LAPTOP)
        for figure in page.locator("figure.live").all():
            count += 1
            data = json.loads(figure.locator("script").text_content())
            sliders = figure.locator("input[type=range]").all()
            assert len(sliders) >= 2 and "computed beforehand" in figure.inner_text()
            stops = [list(enumerate(slider["stops"])) for slider in data["sliders"]]
            places = [slider["opening"] for slider in data["sliders"]]
            pictures = set()
            for setting, frame in zip(itertools.product(*stops), data["frames"], strict=True):
                for number, (place, _) in enumerate(setting):
                    for _ in range(abs(place - places[number])):
                        sliders[number].press(
                            "ArrowRight" if place > places[number] else "ArrowLeft"
                        )
                    places[number] = place
                address = f"{data['folder']}/{frame['picture']}"
                expect(figure.locator("img")).to_have_attribute("src", address)
                pictures.add((SITE / "notebooks" / address).read_bytes())
                assert figure.locator("output").all_inner_texts() == [name for _, name in setting]
                caption = figure.locator("figcaption").inner_text()
                assert ("has not settled" in caption) != frame["settled"]
                assert f"Δt = {setting[0][1]}," in caption
            assert len(pictures) == len(data["frames"])
    assert count == 11


def test_on_a_phone_the_home_page_opens_on_a_film_and_the_answer_and_a_tap_moves_a_slider(chromium):
    page = visit(chromium, "index.html", **PHONE)
    assert page.get_by_text("It diffuses.").bounding_box()["y"] < 800
    figure = page.locator("figure.live").first
    film = figure.locator("img")
    first = film.screenshot()
    page.wait_for_timeout(500)
    assert film.screenshot() != first
    opening = film.get_attribute("src")
    slider = figure.locator("input")
    slider.tap(position={"x": slider.bounding_box()["width"] - 3, "y": 10})
    expect(film).not_to_have_attribute("src", opening)
    expect(figure.locator("figcaption")).to_contain_text("T = 2,")
    figure.get_by_text("Pause").tap()
    expect(figure.locator("img[src$='.jpg']")).to_be_visible()


def test_without_a_script_the_opening_picture_and_the_formulas_show(chromium):
    page = visit(chromium, "notebooks/04_current_scaling.html", java_script_enabled=False)
    figure = page.locator("figure.live").first
    assert figure.locator("img").bounding_box()["height"] > 100
    assert "Δt = 1, E = −0.45" in figure.locator("figcaption").inner_text()
    assert not figure.locator("input").first.is_visible()
    assert page.locator(".katex-display .katex-html").first.is_visible()
