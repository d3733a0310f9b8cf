"""An explorer over a finished figure."""

import html
import io
import threading

import numpy as np
import pytest
from helpers import chain, in_a_notebook, run_cell, short_runs
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from matplotlib.colors import to_rgb
from PIL import Image

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.lab import follower
from heisenberg_core.lab.jupyter import keep_only_stills
from heisenberg_core.lab.style import ACCENT, Pen

SETTLED = {"steps": 50_000, "burn_in": 20_000, "seed": 1}


@lab.drawing(6, 3)
def frame(figure):
    """Empty axes."""
    figure.suptitle("Figure 12. Mine", x=0.1)
    figure.subplots().set(xlim=(0, 100), ylim=(0, 0.1), xlabel="L")


def add_current(figure, runs):
    lab.points(figure.axes[0], [runs[0].model.L], [runs[0].current], ms=12)
    figure.axes[0].set(ylim=(-5, 5), title=f"J = {runs[0].current}")


def make(models=lambda L: [chain(L)], draw=add_current, over=None, **options):
    options = {"seconds": 1e-6, "L": lab.size_slider(20)} | options
    return lab.Explorer(models, draw, over=over or frame(), **options)


def move(explorer, L):
    explorer.sliders["L"].value = L
    explorer.wait()
    assert explorer.error is None


def settle(explorer):
    while "Finished" not in explorer.status.value:
        explorer.run()
        explorer.wait()


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(bytes(data))).convert("RGB")).astype(int)


def where(colour, explorer):
    """The pixels of a colour, below the line that names the run."""
    image = pixels(explorer.image.value)[60:]
    return np.abs(image - 255 * np.array(to_rgb(colour))).max(axis=2) < 6


def columns_in(colour, explorer):
    """As shares of the width."""
    has_it = where(colour, explorer).any(axis=0)
    return np.unique(np.round(np.flatnonzero(has_it) / len(has_it), 1))


def is_solid(explorer):
    """Whether the one round mark fills its disc."""
    ink = where(ACCENT, explorer)
    return ink.sum() > 0.6 * ink.any(axis=0).sum() ** 2


def test_only_the_marks_change_and_a_title_becomes_the_caption():
    explorer = make()
    before = columns_in(ACCENT, explorer)
    move(explorer, 80)
    assert columns_in(ACCENT, explorer).min() > before.max()
    assert (pixels(explorer.image.value) != pixels(explorer.over.png))[60:].mean() < 0.003
    assert f"J = {explorer.result[0].current}" in explorer.status.value


def test_it_opens_solid_on_a_stored_run_and_hollow_on_a_glimpse(tmp_path, steps_taken):
    assert not is_solid(make())
    make(opening=SETTLED | {"store": tmp_path})
    steps_taken.clear()
    explorer = make(opening=SETTLED | {"store": tmp_path})
    assert is_solid(explorer) and "has settled" in explorer.status.value
    assert not steps_taken and explorer.result[0].seed == 1


def test_the_axes_widen_for_a_settled_result_until_reset():
    def far_right(figure, runs):
        lab.points(figure.axes[0], [10 * runs[0].model.L], [runs[0].current])

    def ticks():
        return pixels(explorer.image.value)[-105:]

    explorer = make(draw=far_right, L=lab.size_slider(4, low=4), opening=SETTLED)
    opening, own_ticks = bytes(explorer.image.value), ticks()
    move(explorer, 1000)  # far from settled, so a triangle at the edge
    assert columns_in(ACCENT, explorer).min() > 0.85 and (ticks() == own_ticks).all()
    move(explorer, 20)
    settle(explorer)
    assert (ticks() != own_ticks).any()
    explorer.reset_button.click()
    assert explorer.sliders["L"].value == 4 and bytes(explorer.image.value) == opening
    assert not explorer.running


def test_each_pin_has_its_own_mark_and_its_number_in_the_key_and_in_the_file(tmp_path, monkeypatch):
    explorer, entries = make(), []
    for L in (50, 80):
        current = explorer.result[0].current
        entries.append(f"Pin {len(entries) + 1}: L = {explorer.sliders['L'].value}. J = {current}")
        explorer.pin_button.value = True
        move(explorer, L)
    first, second = (columns_in(Pen.of_pin(number).colour, explorer) for number in (1, 2))
    assert first.max() < second.min()
    saved = explorer.save(tmp_path / "mine.svg").read_text("utf-8")
    assert all(entry in saved and entry in explorer.status.value for entry in entries)
    monkeypatch.chdir(tmp_path)
    names = [explorer.save().name for _ in range(2)]
    assert names == ["figure-12-mine.pdf", "figure-12-mine-2.pdf"]


def test_a_fits_warning_reaches_the_figure_and_the_file(tmp_path):
    def add_kappa(figure, runs):
        fit = hc.fit_conductivity(runs)
        lab.points(figure.axes[0], [50], [fit.kappa * 1e-6 + 0.05], ms=12)

    def cold(L):
        return [chain(L * n, left=-0.8, right=-0.9) for n in (1, 2)]

    explorer = make(cold, add_kappa, opening=SETTLED)
    assert all(run.steady for run in explorer.result) and not is_solid(explorer)
    assert "too short for the bulk" in explorer.status.value
    assert "too short for the bulk" in explorer.save(tmp_path / "cold.svg").read_text("utf-8")


def test_a_number_that_is_not_known_is_run_on_for_or_given_a_time():
    def needing(steps):
        return lambda figure, runs: lab.Caption("J", shortfall=steps / runs[0].steps)

    explorer = make(draw=needing(1e15))
    move(explorer, 30)
    assert "Finished" not in explorer.status.value and "needs about" in explorer.status.value

    explorer = make(draw=needing(0))
    move(explorer, 30)
    settle(explorer)


def test_a_run_goes_on_past_its_time_if_that_will_settle_it(monkeypatch):
    monkeypatch.setattr(follower, "_OVERTIME", 1e12)
    explorer = make(draw=lambda figure, runs: lab.Caption("J", shortfall=3e5 / runs[0].steps))
    move(explorer, 30)
    assert "Finished" in explorer.status.value and explorer.result[0].steps >= 3e5


def test_the_key_states_what_was_run():
    explorer = make(draw=lambda figure, runs: lab.Caption("", ran={"L": "7"}))
    assert "Your run: L = 7." in explorer.status.value


def test_every_move_of_a_drag_changes_the_picture_even_if_no_mark_can_be_drawn():
    def too_rough(figure, runs):
        return 1 / (runs[0].replicas - 2)  # a glimpse has two

    explorer, shown, has_shown = make(draw=too_rough, seconds=600), [], threading.Event()
    explorer.image.observe(lambda change: has_shown.set(), "value")
    for L in (30, 40, 50, 60):
        explorer.sliders["L"].value = L
        while explorer.result[0].model.L != L or not has_shown.is_set():
            has_shown.clear()
            assert has_shown.wait(120)
        shown.append(bytes(explorer.image.value))
    explorer.close()
    assert len(set(shown)) == 4 and explorer.error is None


def test_every_chains_warning_shows_with_the_time_to_settle():
    explorer = make(lambda L: [chain(L * n, start="hot") for n in (200, 400)])
    assert "L = 4000, 8000: " in explorer.status.value
    move(explorer, 10)
    assert "needs about" in explorer.status.value
    quiet = make(lambda L: [chain(400 * L, start="hot")], expected=["burn-in", "drift"])
    assert "&#9888;" not in quiet.status.value


def test_its_code_draws_the_figure_with_round_numbers():
    explorer = make(lambda L: [hc.OpenChain(L, 1.0, hc.Bath(T=1.3 * 3), hc.Bath(T=1))])
    *lines, last = explorer.code.splitlines()
    exec("\n".join(lines), namespace := {})
    assert "T=3.9)" in explorer.code
    assert eval(last, namespace).size == explorer.over.size


@short_runs
def test_its_code_changes_none_of_the_notebooks_names_and_survives_a_restart():
    cell = """if True:
    runs = models = my_runs = "the notebook's own"
    explorer = lab.Explorer(
        lambda L: [hc.Ring(L, 1.0, T=1)],
        lambda figure, runs: lab.points(figure.axes[0], [1], [runs[0].mean]),
        over=lab.Picture(lambda figure: figure.subplots()),
        options=lambda L: {"measure": hc.average, "function": lambda spins: spins[:, L // 2, 0]},
        L=lab.size_slider(10),
    )"""
    before = in_a_notebook(cell, lab=lab)
    code = before.explorer.code
    before.explorer.close()
    with pytest.raises(LookupError, match="Run that explorer's cell first"):
        run_cell(code, {})
    after = in_a_notebook(cell, lab=lab)
    names = dict(after.namespace)
    assert isinstance(run_cell(code, after.namespace), lab.Picture)
    assert all(after.namespace[name] is value for name, value in names.items())


def test_the_saved_notebook_gets_the_picture_that_is_on_the_screen():
    InteractiveShell.instance()
    try:
        explorer = make()
        with capture_output() as captured:
            display(explorer)
            explorer.pin_button.value = True
            move(explorer, 80)
    finally:
        InteractiveShell.clear_instance()
    widget, still, *_, last = captured.outputs
    assert last.update and last.transient == still.transient
    assert last.data["image/png"] != still.data["image/png"]
    assert "Your run: L = 80" in html.unescape(last.data["text/html"])
    assert "Pin 1: L = 20" in last.data["text/plain"]
    outputs = [{"data": each.data, "metadata": each.metadata} for each in (widget, last)]
    keep_only_stills({"cells": [{"outputs": outputs}]})
    assert outputs[0]["data"] is last.data and "widget-view" not in str(outputs)


def test_sliders_may_still_have_the_names_of_newer_parameters():
    sliders = {name: lab.size_slider(20) for name in ("over", "expected", "opening")}
    explorer = lab.Explorer(
        lambda over, expected, opening: [chain(over)], lambda figure, _: None, **sliders
    )
    assert explorer.over is None and explorer.result[0].model.L == 20
    with pytest.raises(TypeError, match="over must be a Picture"):
        lab.Explorer(list, print, over="figure")


def second_scale(figure):
    figure.subplots().secondary_xaxis("top", functions=(np.sqrt, np.square))


def with_its_own_dpi(figure):
    figure.set_dpi(300)
    figure.subplots()


def with_its_own_layout(figure):
    figure.set_layout_engine("constrained")
    figure.subplots().set_ylabel("y")


PICTURES = [
    second_scale,
    with_its_own_dpi,
    with_its_own_layout,
    lambda figure: figure.add_subplot(projection="polar"),
    lambda figure: figure.subplots().twinx().set_ylabel("a second scale"),
    lambda figure: figure.subfigures(1, 2)[1].subplots(),
]


@pytest.mark.parametrize("make_axes", PICTURES)
def test_a_mark_lands_on_the_pictures_own_point_whatever_its_axes_are(make_axes):
    def picture(figure):
        make_axes(figure)
        figure.axes[0].plot(0.5, 0.5, "s", ms=30, color="#00FF00")
        figure.axes[0].set_ylim(0, 1)

    def mark(figure, runs):
        figure.axes[0].plot(0.5, 0.5, "s", ms=8)

    explorer = make(draw=mark, over=lab.Picture(picture), opening=SETTLED)
    assert explorer.error is None
    own, live = (
        np.argwhere(where(colour, explorer)).mean(axis=0) for colour in ("#00FF00", ACCENT)
    )
    assert np.abs(own - live).max() < 3


@pytest.mark.parametrize(
    "draw",
    [
        lambda axes: axes.twinx().set(ylim=(0, 500), ylabel="conductivity"),
        lambda axes: axes.twiny().set(xlabel="time", title="A title"),
        lambda axes: axes.secondary_yaxis("right").set_ylabel("again"),
        lambda axes: axes.set_yticks([0.5], ["a very long label indeed"]),
        lambda axes: axes.legend(axes.plot([1]), ["outside"], loc=(1.01, 0.5)),
    ],
)
def test_no_label_is_cut_off(draw):
    image = pixels(lab.Picture(lambda figure: draw(figure.subplots())).png)
    assert min(image[:2].min(), image[-2:].min(), image[:, :2].min(), image[:, -2:].min()) > 200
    with lab.Picture(lambda figure: draw(figure.subplots()))._figure() as figure:
        needed = figure.get_tightbbox()
    assert min(needed.min) >= 0 and (needed.max <= figure.get_size_inches()).all()


@pytest.mark.parametrize("label", [r"$T_L \ge T_R$", "50 % of $", "<b>"])
def test_any_label_will_do_for_a_slider(label, tmp_path):
    explorer = make(L=lab.choice_slider(label, {r"$\ge 20$": 20, "30": 30}, 20))
    assert explorer.error is None and explorer.save(tmp_path / "any.pdf").exists()
