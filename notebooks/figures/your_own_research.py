"""The drawing and the claims of notebook 9, on a question of one's own."""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab

from . import quick


@lab.drawing(9.5, 2.8)
def one_history(figure, film):
    """Bond energies of a short driven chain in space and time, and the energy of each half."""
    picture, series = figure.subplots(1, 2, width_ratios=[1, 1.4])
    lab.space_time(picture, film.energy, film.steps, vmax=-0.2)
    picture.set(xlabel="bond i", title="Bright bonds hold more energy")
    middle = film.model.L // 2
    series.plot(film.steps, film.energy[:, :middle].mean(axis=1), "C1", label="left half")
    series.plot(film.steps, film.energy[:, -middle:].mean(axis=1), "C0", label="right half")
    series.set(xlabel="steps", ylabel="energy per bond", ylim=(-1, -0.45))
    series.legend(ncols=2, loc="upper right")


def expected(chain):
    return chain.energy_drop**2 / 16 / (chain.L + 1)


@lab.drawing(7, 3)
def live(figure, runs):
    """The measured covariance of the two halves as one point, at the length of the chain."""
    axes, chain, (left, right, both) = figure.subplots(), runs[0].model, runs[0].mean
    scaled = 1000 * (chain.L + 1) * (both - left * right)
    lab.points(axes, [chain.L], [scaled], ms=7)
    lab.theory_line(axes, [2, 62], 0, "independent halves")
    axes.set(xlabel="length L", ylabel="1000 (L + 1) × covariance", title=f"Measured: {scaled}")
    axes.legend(loc="center right")


@lab.drawing(7.5, 3.8)
def scaling(figure, driven, signal, nothing, fit):
    """The covariance of the two halves falls as 1/L when driven, and is zero in equilibrium."""
    axes, chains = figure.subplots(), [run.model for run in driven]
    x = np.array([0, *(1 / (chain.L + 1) for chain in chains)])
    lab.points(axes, x[1:], signal, f"driven: the exponent is {fit.slope}", 1)
    lab.points(axes, x[1:], nothing, "equal baths", 0)
    lab.theory_line(axes, x[:2], [0, expected(chains[0])], "ΔE² / 16(L + 1)")
    axes.axhline(0, color="0.8", lw=0.8, zorder=0)
    axes.set(xlabel="1 / (L + 1)", ylabel="covariance of the halves", xlim=(0, 0.08))
    axes.legend(loc="upper left")


def claims(driven, signal, nothing, fit, halves, covariance):
    chains = [hc.OpenChain(10, 1000, hc.Bath(T=T), hc.Bath(T=0.05)) for T in [0.05, 3]]
    equal, hot = map(covariance, quick(chains, 500_000, measure=hc.average, function=halves))
    lab.check_answers(equal=lab.agrees(equal, 0), negative=hot.value < -4 * hot.error)
    share = np.mean([each / expected(run.model) for each, run in zip(signal, driven, strict=True)])
    return lab.verdicts(
        lab.Claim(
            paper="(Are distant bonds of a driven chain independent?)",
            measured="No. The two halves have a covariance that falls with the exponent "
            f"{fit.slope} in L, and is {share} of ΔE²/16(L + 1)",
            verdict="new",
            holds=share.value > 10 * share.error
            and lab.agrees(fit.slope, -1)
            and lab.agrees(nothing, 0),
            tolerance="Above zero by 10σ. The exponent is −1, and the control 0, within 4σ.",
        )
    )
