"""The drawing and the claims of notebook 8, on Green-Kubo."""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab

from . import quick


def plot_running(axes, result, label, series):
    clear = np.logical_and.accumulate(result.running.error < 0.2 * np.abs(result.running.value))
    lab.band(axes, result.times[clear], result.running[clear], label, series)
    read_at = [np.sqrt(np.prod(result.window))]
    lab.points(axes, read_at, [result.kappa], series=series, hollow=not result.plateau, ms=6)
    axes.set(xscale="log", yscale="log", xlabel="lag n in steps", ylabel="running integral κ(n)")


@lab.drawing(7.5, 3.6)
def live(figure, results):
    """The running Green-Kubo integral of a ferromagnet and of an antiferromagnet."""
    axes = figure.subplots()
    for series, result in enumerate(results):
        relation = "=" if result.plateau else "≥" if result.lower_bound else "of this small ring:"
        plot_running(axes, result, f"K = {result.model.K:+g}: κ {relation} {result.kappa}", series)
    axes.legend(loc="lower right")


@lab.drawing(8.5, 5.2)
def running(figure, results, huge_steps):
    """Running integrals from T = 0.1 up. Each has a plateau, later and higher when colder."""
    axes, by_T = figure.subplots(), lab.grouped(results, "temperature")
    shown = [T for T in by_T if round(T, 2) in (0.1, 0.12, 0.15, 0.2, 0.25, 0.35, 0.48, 1.28)]
    for shade, T in lab.ordered(shown):
        plot_running(axes, by_T[T][0], f"T = {T:.3g}", shade)
    plot_running(axes, lab.the_run(huge_steps, T=0.1), "T = 0.1, Δt = 1e+05", 1)
    n = np.array([300, 100_000])
    lab.theory_line(axes, n, 45 * np.cbrt(n), "$\\propto n^{1/3}$")
    axes.set(title="Δt = 1 unless stated", ylim=(0.3, 5000))
    axes.legend(ncols=2, loc="upper left")


def exponent(first, second):
    """−d ln κ / d ln T between two results."""
    return np.log(second.kappa / first.kappa) / np.log(
        first.model.temperature / second.model.temperature
    )


def cold_law(results, x):
    """A line through ln κ against x(T), for T ≤ 0.2."""
    cold = [result for result in results if result.model.temperature <= 0.2]
    return hc.fit_line(
        [x(result.model.T) for result in cold], np.log([result.kappa for result in cold])
    )


@lab.drawing(9.5, 4.2)
def temperatures(figure, results, fitted):
    """The conductivity against temperature by two methods, and its local exponent."""
    kappa, power = figure.subplots(1, 2)
    T, warm = (
        np.array([result.model.temperature for result in results]),
        [E for E in fitted if E >= -0.55],
    )
    lab.points(
        kappa,
        hc.temperature_at(warm),
        [fitted[E] for E in warm],
        "fits of J(L)",
        1,
        hollow=True,
        ms=8,
    )
    lab.points(kappa, T, [result.kappa for result in results], "Green-Kubo")
    lab.theory_line(kappa, T[1:], 2.5 / T[1:], "∝ 1/T")
    law = cold_law(results, np.log)
    cold = np.array([0.09, 0.3])
    lab.theory_line(
        kappa, cold, np.exp(law.intercept.value) * cold**law.slope.value, f"exponent {law.slope}", 2
    )
    kappa.set(xscale="log", yscale="log", xlabel="temperature T", ylabel="κ at Δt = 1")
    pairs = list(zip(results, results[2:], strict=False))  # next but one, for smaller errors
    middles = [np.sqrt(a.model.temperature * b.model.temperature) for a, b in pairs]
    lab.points(power, middles, [exponent(*pair) for pair in pairs], "between plateaus")
    lab.theory_line(power, middles, 1, "the paper's expectation")
    power.set(xscale="log", xlabel="temperature T", ylabel="local exponent −d ln κ / d ln T")
    kappa.legend()
    power.legend()


def kappa_table(results):
    return lab.markdown_table(
        {
            "T": result.model.temperature,
            "L": result.model.L,
            "κ at Δt = 1": result.kappa if result.plateau else f"≥ {result.kappa}",
            "read at lags": "{:,} to {:,}".format(*result.window),
        }
        for result in results
    )


def _checks(cold, larger):
    """For each cold ring: lags, the longer ring over it there, and a later window over its κ."""
    for result in cold:
        first, last = result.window
        lags, other = (first // 4, last // 4), lab.the_run(larger, T=result.model.T)
        size = other.between(*lags) / result.between(*lags)
        yield result, lags, size, result.between(4 * first, 4 * last) / result.kappa


def size_table(cold, larger):
    return lab.markdown_table(
        {
            "T": result.model.T,
            "lags": "{:,} to {:,}".format(*lags),
            "L = 1024 over L = 256": size,
            "later window over κ": later,
        }
        for result, lags, size, later in _checks(cold, larger)
    )


def _named(T):
    return f"{T:g}".replace("inf", "∞")


def plot_extrapolation(axes, results, line, label, series):
    x = np.array([0, *(result.model.dt**2 for result in results)])
    lab.points(axes, x[1:], [result.kappa / result.model.dt for result in results], label, series)
    lab.theory_line(axes, x, line.intercept.value + line.slope.value * x, series=series)
    lab.points(axes, [0], [line.intercept], series=series, hollow=True)
    axes.set(xlabel="Δt²", ylabel="κ / Δt")


@lab.drawing(9.5, 4.4)
def extrapolations(figure, series, limits):
    """The diffusivity per unit time against the squared step, extrapolated to zero."""
    for axes, K in zip(figure.subplots(1, 2, sharey=True), [1, -1], strict=True):
        for shade, T in lab.ordered(sorted({T for T, _ in series})):
            plot_extrapolation(axes, series[T, K], limits[T, K], f"T = {_named(T)}", shade)
        axes.set(yscale="log", ylim=(1.4, 25), title="Ferromagnet" if K > 0 else "Antiferromagnet")
    axes.legend(ncols=3, loc="upper center")


@lab.drawing(7, 3.6)
def live_limit(figure, results):
    """The diffusivity per unit time at three steps, on a line that is extended to zero step."""
    axes, dt = figure.subplots(), np.array([result.model.dt for result in results])
    line = hc.fit_line(dt**2, np.divide(hc.Estimate.stack(result.kappa for result in results), dt))
    plot_extrapolation(axes, results, line, None, 0)
    axes.set_title(f"D = {line.intercept}")


def diffusivity_table(limits):
    def row(T):
        ferro, anti, c = limits[T, 1], limits[T, -1], hc.heat_capacity(T)
        return {
            "T / |K|": _named(T),
            "D, ferromagnet": ferro.intercept,
            "D, antiferromagnet": anti.intercept,
            "cD, ferromagnet": c * ferro.intercept if c else "D/3T²",
            "cD, antiferromagnet": c * anti.intercept if c else "D/3T²",
            "χ² of the two lines (2 degrees of freedom)": f"{ferro.chi2:.1f}, {anti.chi2:.1f}",
        }

    return lab.markdown_table(row(T) for T in sorted({T for T, _ in limits}, reverse=True))


def shift_table(shifts):
    rows = {}
    for (L, T, K), shift in shifts.items():
        rows.setdefault((L, K), {"Change of κ in %": f"L = {L}, K = {K:+}"})[f"T = {_named(T)}"] = (
            shift
        )
    return lab.markdown_table(rows.values())


def _check_answers(ferro):
    rings = [hc.Ring(200, 1.0, T=0.25, K=-1), hc.Ring(20, 1.0, T=0.25)]
    anti, small = quick(rings, 1_000_000, measure=hc.green_kubo)
    lab.check_answers(
        antiferromagnet=anti.plateau and anti.window < ferro.window and anti.kappa < ferro.kappa,
        small_ring=small.kappa > 1.5 * ferro.kappa and "too small" in small.notes[0],
    )


def claims(warm, cool, cold, larger, huge_steps, fitted, series, limits, shifts):
    _check_answers(lab.the_run(cool, T=0.25))
    hot_limit, cold_limit = (lab.the_run(huge_steps, T=T).kappa for T in [np.inf, 0.1])
    kappa = {result.model.E or result.model.T: result.kappa for result in warm + cold}
    both, checks = [E for E in fitted if E >= -0.55], list(_checks(cold, larger))
    power, activated = cold_law(cold, np.log), cold_law(cold, np.reciprocal)
    D = {setting: line.intercept for setting, line in limits.items()}
    return lab.verdicts(
        lab.Claim(
            paper="κ = 1 in the diffusive limit",
            measured=f"Without baths, at Δt = 1e5: {hot_limit} at T = ∞ and {cold_limit} at T = "
            "0.1",
            verdict="confirmed",
            holds=lab.agrees([hot_limit, cold_limit], 1, slack=1 / 1024),
            tolerance="4σ plus 1/L, for the fixed energy of a ring.",
        ),
        lab.Claim(
            paper="The κ fitted to J(L) is a property of the bulk",
            measured=f"At T = 0.64 the fit gives {fitted[-0.45]} and Green-Kubo {kappa[-0.45]}. At "
            f"T = 0.15 they give {fitted[-0.85]} and {kappa[0.15]}",
            verdict="partly",
            holds=lab.agrees([kappa[E] for E in both], [fitted[E] for E in both])
            and not lab.agrees(kappa[0.15], fitted[-0.85]),
            tolerance="4σ at five temperatures from 0.48 up. Cold chains of 1000 spins are too "
            "short.",
        ),
        lab.Claim(
            paper="κ is finite at every T > 0",
            measured=f"At every T that we tried. At Δt = 1 the plateau is {kappa[0.2]} at T = 0.2, "
            f"{kappa[0.125]} at T = 0.125 and {kappa[0.1]} at T = 0.1",
            verdict="confirmed",
            holds=all(r.plateau and r.kappa.error < 0.1 * r.kappa.value for r in warm + cool + cold)
            and all(lab.agrees([size, later], 1) for *_, size, later in checks),
            tolerance="Plateaus good to 10 %. A longer ring and a later window agree within 4σ.",
        ),
        lab.Claim(
            paper="κ ~ 1/T as T → 0 (expected, but out of reach)",
            measured=f"From T = 0.2 to 0.1 a power law fits, with the exponent {power.slope} "
            f"(χ² = {power.chi2:.1f} for {power.dof}). An activated law has χ² = "
            f"{activated.chi2:.0f}",
            verdict="differs",
            holds=power.slope.value + 4 * power.slope.error < -3 and power.p_value > 1e-4,
            tolerance="Steeper than −3 by 4σ, with p above 1e-4.",
        ),
        lab.Claim(
            paper="(No value for Δt → 0, or for K < 0)",
            measured=f"The true chain has D = {D[np.inf, 1]} at T = ∞. At T = 0.5, D = {D[0.5, 1]} "
            f"for the ferromagnet and {D[0.5, -1]} for the antiferromagnet",
            verdict="new",
            holds=all(result.plateau for results in series.values() for result in results)
            and lab.agrees(D[np.inf, 1], D[np.inf, -1])
            and not lab.agrees(D[0.5, 1], D[0.5, -1], slack=0.5)
            and lab.agrees([*shifts.values()], 0),
            tolerance="Plateaus in all 40 runs. The magnets are equal at T = ∞ and the size shifts "
            "vanish, within 4σ. At T = 0.5 they differ by over 0.5.",
        ),
    )
