"""The README's film, recorded in a real browser: `make film`."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

sys.path.append("tests")
import browser  # noqa: E402

frames, milliseconds = [], []
with tempfile.TemporaryDirectory() as folder, browser.jupyterlab(Path(folder)) as page:
    browser.open_notebook(page, "02_closed_system.ipynb")
    browser.run_all(page)
    page.wait_for_timeout(2500)  # Run All ends by scrolling
    figure_3 = browser.panels(page).last
    for _ in range(3):  # the cells above it grow as they come into view
        figure_3.evaluate("panel => panel.scrollIntoView({block: 'center'})")
        page.wait_for_timeout(1000)
    energy = figure_3.locator(".widget-hslider", has_text="E").locator(".noUi-handle")

    def move(key, shown):
        energy.press(key)
        page.wait_for_timeout(1200)
        top, picture = figure_3.bounding_box(), figure_3.locator("img").bounding_box()
        clip = top | {"height": picture["y"] + picture["height"] - top["y"]}
        frames.append(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"))
        milliseconds.append(shown)

    move("Home", shown=600)
    for stop in range(1, int(float(energy.get_attribute("aria-valuemax"))) - 1):
        move("ArrowRight", shown=220 if stop % 4 else 600)
        if stop % 4 == 0:
            figure_3.get_by_role("button", name="Pin").click()

milliseconds[-1] = 1500
first, *others = (frame.quantize(255, Image.Quantize.FASTOCTREE) for frame in frames)
first.save("docs/slider.gif", save_all=True, append_images=others, duration=milliseconds, loop=0)
