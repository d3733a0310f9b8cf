"""An explorer over a finished figure."""

import io

import numpy as np
import pytest
from helpers import chain
from matplotlib.colors import to_rgb
from PIL import Image

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.lab.style import ACCENT, PINNED


@lab.drawing(6, 3)
def frame(figure):
    """Empty axes."""
    figure.subplots().set(xlim=(0, 100), ylim=(0, 0.1), xlabel="L")


def add_current(figure, runs):
    lab.points(figure.axes[0], [runs[0].model.L], [runs[0].current])
    figure.axes[0].set(ylim=(-5, 5), title="a title")


def make(models=lambda L: [chain(L)], draw=add_current, **options):
    return lab.Explorer(models, draw, over=frame(), seconds=1e-6, L=lab.size_slider(20), **options)


def move(explorer, L):
    explorer.sliders["L"].value = L
    explorer.wait()
    assert explorer.error is None


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(bytes(data))).convert("RGB")).astype(int)


def columns_in(colour, explorer):
    """Where the marks of a colour lie, as shares of the width, below the line that names them."""
    image = pixels(explorer.image.value)[60:]
    has_it = (np.abs(image - 255 * np.array(to_rgb(colour))).max(axis=2) < 6).any(axis=0)
    return np.unique(np.round(np.flatnonzero(has_it) / image.shape[1], 1))


def test_only_the_marks_change_and_a_title_becomes_the_caption():
    explorer = make()
    before = columns_in(ACCENT, explorer)
    move(explorer, 80)
    assert columns_in(ACCENT, explorer).min() > before.max()
    assert (pixels(explorer.image.value) != pixels(explorer.over.png))[60:].mean() < 0.002
    assert "a title" in explorer.status.value


def test_a_point_beyond_the_axes_is_marked_at_their_edge():
    explorer = make()
    move(explorer, 400)
    assert columns_in(ACCENT, explorer).min() > 0.85


def test_pins_add_up_and_are_saved(tmp_path):
    explorer = make()
    for L in (50, 80):
        explorer.pin_button.value = True
        move(explorer, L)
    assert len(columns_in(PINNED, explorer)) >= 2
    saved = explorer.save(tmp_path / "mine.svg").read_text("utf-8")
    assert PINNED.lower() in saved and "2 pinned" in saved


def test_every_chains_warning_shows_with_the_time_to_settle():
    explorer = make(lambda L: [chain(L * n, start="hot") for n in (200, 400)])
    assert "L = 4000, 8000: " in explorer.status.value
    assert "would take about" in explorer.status.value
    quiet = make(lambda L: [chain(400 * L, start="hot")], expected=["burn-in", "drift"])
    assert "&#9888;" not in quiet.status.value


def test_its_code_draws_the_figure_with_round_numbers():
    explorer = make(lambda L: [hc.OpenChain(L, 1.0, hc.Bath(T=1.3 * 3), hc.Bath(T=1))])
    *lines, last = explorer.code.splitlines()
    exec("\n".join(lines), namespace := {})
    assert "T=3.9)" in explorer.code
    assert eval(last, namespace).size == explorer.over.size


def test_a_slider_may_still_be_called_over():
    explorer = lab.Explorer(
        lambda over: [chain(over)], lambda figure, _: figure.subplots(), over=lab.size_slider(20)
    )
    assert explorer.over is None and explorer.result[0].model.L == 20
    with pytest.raises(TypeError, match="over must be a Picture"):
        lab.Explorer(list, print, over="figure")
