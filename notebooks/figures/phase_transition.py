"""The drawing and the claims of notebook 18, on heat flow through a phase transition."""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab

from . import checks_the_text, drawing, quick
from .live import caption, expectation, heading, once_known

PUBLISHED_TC = 1 / hc.Estimate(0.6930, 0.0001)  # Holm and Janke
TC = round(PUBLISHED_TC.value, 3)


def _positions(run):
    """Of the slabs between the baths, which lie at 0 and 1."""
    slabs = len(run.mean)
    return np.arange(1, slabs + 1) / (slabs + 1)


def _plot_profile(figure, run, label=None, series=0):
    temperature, order = figure.axes
    torque, along, m = run.mean.T
    lab.band(temperature, _positions(run), torque / (2 * along), label, series)
    lab.band(order, _positions(run), m, label, series)
    colour = temperature.lines[-1].get_color()
    temperature.plot([0, 1], run.model.bath_temperatures, "s", color=colour)


@drawing(9.5, 3.9)
def bars(figure, runs):
    """The colder the right bath, the further the order reaches along the bar."""
    heading(figure, "A bar between two baths", runs, "T_left slabs width rate dt")
    temperature, order = figure.subplots(1, 2)
    for series, run in enumerate(runs):
        _plot_profile(figure, run, f"T right = {run.model.right.T:g}", [0, 2, 3][series % 3])
    lab.theory_line(temperature, [0, 1], TC, "published $T_c$")
    temperature.set(xlim=(-0.03, 1.03), ylim=(0.7, 2.5), ylabel="temperature of a slab")
    temperature.set_xlabel("position; squares are the baths")
    order.set(xlim=(0, 1), ylim=(0, 1), xlabel="position", ylabel="order |m| of a slab")
    temperature.legend(loc="upper right", ncols=2)


def add_bar(figure, runs):
    [run] = runs
    _plot_profile(figure, run)
    baths = "The ordered part grows as either bath cools."
    expected = expectation(
        figure,
        run.model,
        T_left=baths,
        T_right=baths,
        slabs="A longer bar has smaller jumps at its baths, and settles more slowly.",
        width="A wider slab has less order by chance, so its front is sharper.",
        dt="A step of 0.2 or less hardly matters.",
    )
    return caption(
        once_known("In the middle, |m|", run.mean[len(run.mean) // 2, 2], runs), expected
    )


@drawing(6.5, 3.6)
def binder(figure, Ts, cumulants, crossing):
    """The cumulants of cubes of three sizes cross near the published critical temperature."""
    axes = figure.subplots()
    for series, (side, U) in enumerate(cumulants.items()):
        lab.band(axes, Ts, U, f"side {side}", series)
    axes.axvline(TC, color="0.15", ls="--", lw=1, label="published $T_c$")
    axes.set(xlabel="temperature T", ylabel="Binder's cumulant U")
    axes.set_title(f"The smallest and the largest cross at T = {crossing}")
    axes.legend()


@drawing(9.5, 3.7)
def local_equilibrium(figure, driven, uniform):
    """Slabs of driven bars lie on the curves of equilibrium, in energy and in order.

    `driven` has (T, e, |m|) for each bar, and `uniform` the same for the bars between equal baths.
    """
    energy, order = figure.subplots(1, 2)
    for column, axes in enumerate([energy, order], 1):
        for series, (name, profile) in enumerate(driven.items()):
            lab.points(axes, profile[0], profile[column], name, series, ms=3)
        lab.points(axes, uniform[0], uniform[column], "equal baths", None, ms=7, ls=":", zorder=1)
        axes.axvline(TC, color="0.6", lw=0.8, zorder=0)
        axes.set_xlabel("temperature of a slab; the line is $T_c$")
    energy.set_ylabel("energy per spin")
    order.set_ylabel("order |m| of a slab")
    order.legend()


@drawing(9.5, 3.8)
def conductivity(figure, local, lengths, resistances):
    """The conductivity rises on cooling. On both sides, the resistance grows with the length."""
    by_T, by_length = figure.subplots(1, 2)
    for series, (name, (T, kappa)) in enumerate(local.items()):
        if len(T):
            lab.points(by_T, T, kappa, name, series, ms=4, ls=":")
    by_T.axvline(TC, color="0.6", lw=0.8, zorder=0)
    by_T.set(yscale="log", xlabel="temperature; the line is $T_c$", ylabel="conductivity")
    by_T.legend(loc="lower left")
    for series, (name, R) in enumerate(resistances.items()):
        lab.points(by_length, lengths, R, name, series, ls=":")
    by_length.set(xlabel="slabs", ylabel="resistance ΔT / j", xlim=(0, None), ylim=(0, None))
    by_length.legend()


@drawing(6.5, 3.4)
def second_neighbours(figure, run):
    """The energies of the first and of the second bonds along the chain."""
    axes = figure.subplots()
    pairs = np.asarray(run.model.pairs)
    reach = np.ptp(pairs, axis=1)
    for series, apart in enumerate(np.unique(reach)):
        chosen = reach == apart
        lab.band(axes, pairs[chosen].mean(axis=1), run.energy[chosen], f"{apart} apart", series)
    axes.set(xlabel="position", ylabel="bond energy")
    axes.set_title(f"J / Δt = {run.current / run.model.dt}")
    axes.legend()


def _check_answers(bar, by_slabs):
    bars = [bar(1.4, 1.4, 8, 4), bar(1.4, 1.4, 8, 8), bar(2.2, 0.8)]
    narrow, wide, cold = quick(bars, 10_000, 10_000, **by_slabs)
    torque, along, _ = cold.mean[-1]
    lab.check_answers(
        width=wide.mean[:, 2].mean() < narrow.mean[:, 2].mean(), contact=torque / (2 * along) > 1
    )


@checks_the_text
def claims(crossing, fronts, local, from_slopes, *for_the_answers):
    _check_answers(*for_the_answers)
    names = "32 × 6 × 6", "width 10", "baths 1.6, 1.36"
    steep, wide, gentle = (fronts[name]["surplus of order"] for name in names)
    shift, wide_shift, _ = (-fronts[name]["front, in slabs"] for name in names)
    hot, cold = from_slopes.values()
    at_Tc = hc.Estimate.stack(kappa[np.abs(T - TC).argmin()] for T, kappa in local.values())
    whose = "A bar, Δt = 0.1 and 0.05, baths with a rate"
    return lab.verdicts(
        lab.Claim(
            paper="Where does the cubic ferromagnet order?",
            measured=f"Binder's cumulants of cubes of side 6 and 12 cross at T = {crossing}. Holm "
            f"and Janke have {PUBLISHED_TC}",
            whose="Equilibrium",
            verdict="reproduced",
            holds=lab.agrees(crossing, PUBLISHED_TC),
            tolerance="Within 4σ.",
        ),
        lab.Claim(
            paper="Is a bar in local equilibrium through its transition?",
            measured=f"Only as the gradient vanishes. At T = 1.44 the order of a slab is too large "
            f"by {steep} between baths at 2.2 and 0.9, and by {gentle} between 1.6 and 1.36. At a "
            f"width of 10 in place of 6 the first is {wide}. The front lies {shift} and "
            f"{wide_shift} slabs to the hot side",
            whose=whose,
            verdict="not in the paper",
            holds=not lab.agrees(steep, 0) and lab.agrees(gentle, 0, 0.005) and wide > steep,
            tolerance="The first is beyond 4σ of zero, and the second within 4σ and 0.005.",
        ),
        lab.Claim(
            paper="Does Fourier's law hold on both sides of a transition, and at it?",
            measured=f"Yes, up to 64 slabs. The thermal conductivity is {hot[-1]} between T = 2.4 "
            f"and 1.8, and {cold[-1]} between 1.2 and 0.8. At the transition nine bars give "
            f"{at_Tc[at_Tc.value.argmin()]} to {at_Tc[at_Tc.value.argmax()]}, and no peak or dip",
            whose=whose,
            verdict="not in the paper",
            holds=all(lab.agrees(np.diff(each), 0) for each in (hot, cold))
            and all((np.diff(kappa.value) > 0).all() for _, kappa in local.values()),
            tolerance="The three stretches agree within 4σ, and each bar's values rise on cooling.",
        ),
    )
