"""The drawing and the claims of notebook 10, on thermal diodes."""

import numpy as np

from heisenberg_core import lab

from . import quick


def ratio(pair):
    forward, backward = pair
    return -backward.current / forward.current


def _shared_sliders(dt, L):
    return {
        "hot": lab.temperature_slider(3, low=1.25, high=20, name="T hot"),
        "cold": lab.temperature_slider(0.3, high=1, name="T cold"),
        "dt": lab.dt_slider(dt, high=0.5),
        "L": lab.size_slider(L, low=4, high=80),
    }


def segment_sliders():
    stiff = lab.choice_slider("stiff K", [1, 2, 3, 4, 6, 8, 12, 16], 4)
    link = lab.choice_slider("link K", [0.1, 0.2, 0.3, 0.5, 0.7, 1], 0.5)
    return {"stiff": stiff, "link": link, **_shared_sliders(0.2, 20)}


def graded_sliders():
    return {
        "top": lab.choice_slider("top field", [0, 1, 2, 4, 6, 8, 12, 16], 8),
        **_shared_sliders(0.1, 10),
    }


def plot_pair(axes, pair):
    for series, (run, name) in enumerate(zip(pair, ["forward", "backward"], strict=True)):
        sites, label = np.arange(1, run.model.L + 1), f"{name}: |J| = {abs(run.current)}"
        lab.band(axes, sites, run.site_temperature, label, 1 - series)
        axes.plot([0, run.model.L + 1], run.model.bath_temperatures, "s", color=f"C{1 - series}")
    cold, hot = sorted(run.model.bath_temperatures)
    axes.set(xlabel="site i; squares are the baths", ylabel="temperature", yscale="log")
    axes.set_ylim(0.8 * cold, hot * (hot / cold) ** 0.25)
    axes.legend(loc="upper center")


@lab.drawing(7.5, 3.3)
def live(figure, pair):
    """The temperature along a diode, with the heat flowing forward and backward."""
    axes = figure.subplots()
    plot_pair(axes, pair)
    axes.set_title(f"Backward / forward = {ratio(pair)}")


@lab.drawing()
def profiles(figure, diodes):
    """Forward and backward temperature profiles of two segments and of a graded field."""
    for axes, (name, pair) in zip(figure.subplots(1, 2), diodes.items(), strict=True):
        plot_pair(axes, pair)
        axes.set_title(f"{name}: ratio {ratio(pair)}")


@lab.drawing(9.5, 3.5)
def ratios(figure, by_L, by_dt):
    """The ratio of the two currents against the length and the time step, for both diodes."""
    lengths, steps = figure.subplots(1, 2, sharey=True)
    for axes, diodes in [(lengths, by_L), (steps, by_dt)]:
        for series, (name, pairs) in enumerate(diodes.items()):
            lab.points(axes, [*pairs], [*map(ratio, pairs.values())], name, 2 * series, ls=":")
        lab.theory_line(axes, [*pairs], 1, "no diode")
    lengths.set(
        xscale="log", xlabel="length L", ylabel="backward / forward", title="Δt = 0.2 and 0.3"
    )
    steps.set(xlabel="time step Δt", title="L = 20")
    lengths.legend(loc="upper right")


@lab.drawing(7, 3.5)
def resistance(figure, cooled):
    """As the temperature difference grows the forward current rises, and the backward one peaks."""
    axes = figure.subplots()
    for way, name in enumerate(["forward", "backward"]):
        currents = [1000 * abs(pair[way].current) for pair in cooled.values()]
        lab.points(axes, [3 - T for T in cooled], currents, name, 1 - way, ls=":")
    axes.set(xlabel="temperature difference", ylabel="1000 |J|", xlim=(0, 3), ylim=(0, None))
    axes.legend(loc="upper left")


def scan_table(scan, again):
    rows = [
        {"Backward / forward": f"stiff K = {stiff}"}
        | {f"link {link}": ratio(pair) for (own, link), pair in scan.items() if own == stiff}
        for stiff in sorted({stiff for stiff, _ in scan})
    ]
    for dt, pair in again.items():
        rows.append(
            dict(zip(rows[0], [f"8 again: seed 1, Δt = {dt}", ratio(pair), "", ""], strict=True))
        )
    return lab.markdown_table(rows)


@lab.drawing(9.5, 3.3)
def uniform(figure, runs):
    """The current rises with a uniform field, and with the anisotropy."""
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name, other, usual in zip(
        panels, ["field", "anisotropy"], ["anisotropy", "field"], [1, 0], strict=True
    ):
        groups = lab.grouped(lab.grouped(runs, other)[usual], name)
        lab.points(axes, [*groups], [run.current for [run] in groups.values()], ls=":")
        axes.set(xlabel=name, ylim=(0, 0.026))
    panels[0].set_ylabel("current J")


def claims(by_L, by_dt, cooled, again, uniform, segments):
    mirror = quick([segments(3, 0.3, stiff=1), segments(0.3, 3, stiff=1)], 300_000)
    gentle = quick([segments(1.25, 1), segments(1, 1.25)], 1_000_000)
    lab.check_answers(
        mirror=lab.agrees(ratio(mirror), 1), gentle=lab.agrees(ratio(gentle), 1, slack=0.02)
    )

    def above(estimate, level):
        return estimate.value - 5 * estimate.error > level

    two, field = ({dt: ratio(pair) for dt, pair in by_dt[name].items()} for name in by_dt)
    long = ratio(by_L["Graded field"][80])
    peak, late = (abs(cooled[T][1].current) for T in [0.5, 0.1])
    plain = lab.the_run(uniform, field=0, anisotropy=1).current
    strong, plane, axis = (
        lab.the_run(uniform, **setting).current / plain
        for setting in [{"field": 4}, {"anisotropy": 0}, {"anisotropy": 3}]
    )
    return lab.verdicts(
        lab.Claim(
            paper="(Do two segments rectify heat?)",
            measured=f"Yes. Backward over forward is {two[0.2]} for K = 1 and 4. The best that we "
            f"found, K = 1 and 8 joined by 0.1, has {ratio(again[0.05])} at Δt = 0.05 and "
            f"{ratio(again[0.025])} at Δt = 0.025",
            verdict="new",
            holds=all(above(each, 1) for each in two.values())
            and all(above(ratio(pair), 5) for pair in again.values()),
            tolerance="Above 1 by 5σ at four time steps. The best is above 5 at two.",
        ),
        lab.Claim(
            paper="(Does a graded field?)",
            measured=f"Yes, but either way: {field[0.3]} at Δt = 0.3, {field[0.05]} at Δt = 0.05, "
            f"and {long} at Δt = 0.3 in a chain four times as long",
            verdict="new",
            holds=above(field[0.3], 1) and above(-field[0.05], -1) and above(-long, -1),
            tolerance="Each is 5σ from 1.",
        ),
        lab.Claim(
            paper="(Is there negative differential resistance?)",
            measured="Yes. Cooling the cold bath of a graded field from 0.5 to 0.1 leaves "
            f"{late / peak} of the backward current, at Δt = 0.1",
            verdict="new",
            holds=above(peak - late, 0),
            tolerance="The fall is over 5σ.",
        ),
        lab.Claim(
            paper="(What do a field and an anisotropy do to the current?)",
            measured=f"At L = 20 and Δt = 0.2, h = 4 multiplies it by {strong}, A = 0 by {plane} "
            f"and A = 3 by {axis}",
            verdict="new",
            holds=above(strong, 10) and above(-plane, -1) and above(axis, 1),
            tolerance="Above 10, below 1 and above 1, each by 5σ.",
        ),
    )
