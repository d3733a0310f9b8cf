"""What the live figures share.

A function `add_...(figure, runs)` adds a reader's runs to the axes of a finished picture, and may
return a caption.
"""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab


def energy_slider(value, low=-0.95, high=-0.05, name="E"):
    energies = [n / 20 for n in range(round(20 * low), round(20 * high) + 1)]
    return lab.choice_slider(name, {f"{E:g}".replace("-", "−"): E for E in energies}, value)


def is_known(estimate, runs, within=0.1):
    """Whether a fitted number means something yet. A glimpse has too few replicas to tell."""
    settled = all(run.steady and run.replicas >= 8 for run in runs)
    return settled and estimate.error < within * abs(estimate.value)


def once_known(name, estimate, runs, within=0.1):
    known = estimate is not None and is_known(estimate, runs, within)
    return f"{name} = {estimate}." if known else f"{name} is not yet known."


def conductivity_fit(runs):
    """None while the currents are mostly noise."""
    signals = [run.current.value * np.sign(run.model.energy_drop) for run in runs]
    if any(signal < 2 * run.current.error for signal, run in zip(signals, runs, strict=True)):
        return None
    return hc.fit_conductivity(runs)


def add_fitted(axes, x, estimate, runs):
    """A faint line where the point will come; then a hollow point; and a full one once known."""
    if estimate is None or not estimate.error < estimate.value / 2:
        axes.plot([x, x], axes.get_ylim(), lw=1, alpha=0.35)  # marked at the edge, unlike axvline
    else:
        lab.points(axes, [x], [estimate], hollow=not is_known(estimate, runs), ms=9)


def add_correlations(axes, measured, **style):
    """C_lr against C_11. As in the stored figure, values that are lost in noise are left out."""
    measured = measured.reshape(-1, 6)
    shown = measured.value > np.maximum(1e-4, 2 * measured.error)
    lab.points(axes, measured[np.nonzero(shown)[0], 0], measured[shown], **style)


def add_label(axes, x, y, text, **style):
    colour = axes.lines[-1].get_color()
    axes.text(x, y, text, color=colour, size=9, clip_on=True, **style)
