"""What the live figures share.

A stored figure begins with `heading`, which names it and says what its runs held fixed. A function
`add_...(figure, runs)` adds a reader's runs to it, and returns a caption with three parts: a number
from `once_known`, what to expect from `expectation`, and any warnings.
"""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.lab.status import TIMES_TO_SETTLE

# What a heading may list, and an expectation may compare: its label, and how a model gives it.
QUANTITIES = {
    "dt": ("Δt", lambda model: model.dt),
    "L": ("L", lambda model: model.L),
    "K": ("K", lambda model: model.K),
    "E": ("E", lambda model: model.energy if isinstance(model, hc.Ring) else model.mean_energy),
    "T": ("T", lambda m: m.temperature if isinstance(m, hc.Ring) else m.mean_temperature),
    "drop": ("ΔE", lambda model: abs(model.energy_drop)),
    "E_left": ("E left", lambda model: model.bath_energies[0]),
    "E_right": ("E right", lambda model: model.bath_energies[1]),
    "T_left": ("T left", lambda model: model.bath_temperatures[0]),
    "T_right": ("T right", lambda model: model.bath_temperatures[1]),
    "hot": ("T hot", lambda model: max(model.bath_temperatures)),
    "cold": ("T cold", lambda model: min(model.bath_temperatures)),
    "rate": ("γ", lambda model: model.left.rate or np.inf),
    "slabs": ("length", lambda model: model.L // len(model.left_sites)),
    "width": ("width", lambda model: np.sqrt(len(model.left_sites))),
    "top": ("top field", lambda model: model.fields[model.L, 2]),
    "stiff": ("stiff K", lambda model: model.couplings[model.L - 1]),
    "link": ("link K", lambda model: model.couplings[model.L // 2]),
    "bend": ("bend", lambda model: getattr(model, "bend", 0)),
    "period": ("τ", lambda model: model.period),
}
SHOULD_LAND = "This is a stored setting, so your marks should land on the stored ones."
_FLOOR = 1e-4  # of the axis of the correlations


def written(number):
    """To three digits, with a real minus sign."""
    digits = f"{number:.0f}" if 100 <= abs(number) < 1e6 else f"{number + 0.0:.3g}"
    return digits.replace("-", "−").replace("inf", "∞")


def energy_slider(value, low=-0.95, high=-0.05, name="E"):
    """A slider for the energy of a bond, which also shows the temperature."""
    energies = {n / 20 for n in range(round(20 * low), round(20 * high) + 1)} | {value}
    stops = {
        f"{written(E)} (T = {written(float(f'{hc.temperature_at(E):.2g}'))})": E
        for E in sorted(energies)
    }
    return lab.choice_slider(name, stops, value)


def opening(steps=None, **options):
    """For an explorer's `opening`: a stored run, with a seed that no stored curve has."""
    lengths = {"steps": steps, "burn_in": steps // 4} if steps else {}
    return lengths | {"seed": 2, "store": "data/openings"} | options


# What was stored, and how the reader's run differs


def heading(figure, title, runs=(), fixed="", remark="", panels_have_titles=False):
    """Name the figure, and say what the stored runs held fixed. Call it before making axes.

    `fixed` names some of the QUANTITIES, as in "dt L".
    """
    figure.stored_models = [run.model for run in runs]
    height = figure.get_figheight()
    figure.subplots_adjust(top=1 - (0.78 if panels_have_titles else 0.56) / height)
    figure.suptitle(title, x=0.005, y=1 - 0.04 / height, ha="left", size=10.5, weight="bold")
    parts = [listed(runs, fixed) if runs else "", remark]
    if stored := "; ".join(filter(None, parts)):
        figure.text(0.005, 1 - 0.26 / height, f"Stored: {stored}", va="top", size=9, color="0.25")


def listed(runs, names):
    """Such as "Δt = 1, L = 10 to 1000"."""
    parts = []
    for name in names.split():
        label, of = QUANTITIES[name]
        values = sorted(of(run.model) for run in runs)
        low = written(values[0])
        high = written(values[-1])
        parts.append(f"{label} = {low}" if low == high else f"{label} = {low} to {high}")
    return ", ".join(parts)


def expectation(figure, model, same=SHOULD_LAND, **effects):
    """Whether a run should land on the stored ones, and if not, what differs and what that does.

    Each keyword is one of the QUANTITIES, with a sentence on its effect.
    """
    if not figure.stored_models:
        return ""

    def setting(model):
        return {name: QUANTITIES[name][1](model) for name in effects}

    def differing(theirs):
        return [name for name in effects if written(theirs[name]) != written(ours[name])]

    def distance(theirs):
        gaps = [abs(np.arctan(theirs[name]) - np.arctan(ours[name])) for name in effects]
        return len(differing(theirs)), sum(gaps)

    ours = setting(model)
    closest = min(map(setting, figure.stored_models), key=distance)
    names = differing(closest)
    if not names:
        return same
    yours, theirs = (
        ", ".join(f"{QUANTITIES[name][0]} = {written(each[name])}" for name in names)
        for each in (ours, closest)
    )
    sentences = dict.fromkeys(effects[name] for name in names)
    return f"You have {yours}, and the nearest stored run has {theirs}. {' '.join(sentences)}"


# Numbers, once they mean something


def shortfall(estimate, runs, within=0.1, scale=0):
    """How many times as long the runs must be before a number is known, or 0 if it is.

    Its error has to be under the share `within` of its value, or of `scale` if that is larger. A
    glimpse has too few replicas to tell.
    """
    if estimate is None or not np.isfinite(estimate.value + estimate.error):
        return 10
    size = max(abs(estimate.value), scale, estimate.error, 1e-300)
    times_as_long = (estimate.error / (within * size)) ** 2
    is_young = any(
        run.replicas < 4 or any(getattr(note, "cause", "") in TIMES_TO_SETTLE for note in run.notes)
        for run in runs
    )
    return max(times_as_long, 2) if is_young or times_as_long > 1 else 0


def is_known(estimate, runs, within=0.1, scale=0):
    return not shortfall(estimate, runs, within, scale)


def once_known(name, estimate, runs, within=0.1, scale=0):
    """A caption with the number, or with the word that it is not yet known."""
    if longer := shortfall(estimate, runs, within, scale):
        return lab.Caption(f"{name} is not yet known.", shortfall=longer)
    return lab.Caption(f"{name} = {estimate}.".replace("= -", "= −"))


def caption(numbers, *remarks, warnings=(), ran=None):
    """One caption from one or more of `once_known`, and any sentences that follow them."""
    numbers = [numbers] if isinstance(numbers, str) else numbers
    return lab.Caption(
        " ".join(numbers),
        " ".join(filter(None, remarks)),
        warnings=warnings,
        shortfall=max(getattr(each, "shortfall", 0) for each in numbers),
        ran=ran,
    )


def conductivity_fit(runs):
    """None while the currents are mostly noise."""
    signals = [run.current.value * np.sign(run.model.energy_drop) for run in runs]
    if any(signal < 2 * run.current.error for signal, run in zip(signals, runs, strict=True)):
        return None
    return hc.fit_conductivity(runs)


# Marks


def add_fitted(axes, x, estimate, runs, notes=(), within=0.1):
    """A faint line where the point will come, and then a hollow point.

    It turns solid once its number is known, unless its runs or its fit have `notes`.
    """
    if estimate is None or not estimate.error < estimate.value / 2:
        axes.plot([x, x], axes.get_ylim(), lw=1, alpha=0.35)  # marked at the edge, unlike axvline
    else:
        in_doubt = bool(notes) or not is_known(estimate, runs, within)
        lab.points(axes, [x], [estimate], hollow=in_doubt, ms=9)


def add_correlations(axes, measured, **style):
    """C_lr against C_11. Returns a sentence on the values that a logarithmic axis cannot hold."""
    measured = measured.reshape(-1, 6)
    # A value under the floor would widen the axis, so it must be surer of itself.
    least = np.where(measured.value > _FLOOR, 2, 5) * measured.error
    shown = measured.value > least
    lab.points(axes, measured[np.nonzero(shown)[0], 0], measured[shown], **style)
    if shown.all():
        return ""
    rows, columns = np.nonzero(~shown)
    far_below = np.full(len(rows), 1e-99)  # so that each gets a triangle at the edge
    axes.plot(measured.value[rows, 0], far_below, "o", in_layout=False)
    sentence = f"Triangles at the bottom stand for {len(rows)} of your {shown.size} values, which "
    sentence += "are negative or lost in noise"
    if len(measured) > 1:
        return f"{sentence}."
    names = "C₁₁", "C₁₂", "C₁₃", "C₂₁", "C₂₂", "C₂₃"
    values = ", ".join(f"{names[column]} = {measured[0, column]}" for column in columns)
    return f"{sentence}: {values}.".replace("= -", "= −")


def add_label(axes, x, y, text, **style):
    """In the colour of the line that was drawn last."""
    colour = axes.lines[-1].get_color()
    axes.text(x, y, text, color=colour, size=9, clip_on=True, **style)
