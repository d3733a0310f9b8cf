"""The drawing and the claims of notebook 11, on disorder."""

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab

from . import quick


def sliders():
    return {
        "K": lab.choice_slider("K", [0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1, 2], 0.6),
        "dt": lab.dt_slider(0.5, low=0.1, high=4),
        "L": lab.size_slider(100, low=30),
        "sample": lab.choice_slider("sample", range(10), 0),
    }


def _label(axes):
    axes.set(xscale="log", yscale="log", xlabel="time t", ylabel="running integral D(t)")


@lab.drawing(7.5, 3.2)
def live(figure, results):
    """The running Green-Kubo integral of one disordered ring, per unit time."""
    axes, [result] = figure.subplots(), results
    dt, running = result.model.dt, result.running
    clear = running.error < 0.3 * running.value
    lab.band(axes, result.times[clear] * dt, running[clear] / dt)
    axes.set(
        title=f"D = {result.kappa / dt}" if result.plateau else "No plateau yet", ylim=(1e-5, 3)
    )
    _label(axes)


@lab.drawing(9.5, 3.8)
def trapped(figure, films):
    """Field energies in space and time: noise at K = 1, and lasting vertical stripes at K = 0.2."""
    panels = figure.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.08})
    for axes, film in zip(panels, films, strict=True):
        energy = film.model.field_energies(film.spins) / np.linalg.norm(film.model.fields, axis=1)
        image = lab.space_time(
            axes, energy, film.steps * film.model.dt, cmap="RdBu_r", vmin=-1, vmax=1
        )
        axes.set(title=f"K = {film.model.K:g}", ylabel="time t")
        axes.label_outer()
    figure.colorbar(image, ax=panels, label="−h·S / |h|", pad=0.02, fraction=0.1)


def running(samples):
    """Times, and the mean over the samples of D in the octave that each begins."""
    dt, lags = samples[0].model.dt, samples[0].lags
    octaves = np.flatnonzero(lags & (lags - 1) == 0)
    slopes = [np.diff(each.spread.value[octaves]) / np.diff(lags[octaves]) / dt for each in samples]
    return lags[octaves[:-1]] * dt, np.array(slopes)


def reading(samples):
    """D in the two octaves from 1/200 of the run on, and that over D in the two before."""
    times, slopes = running(samples)
    at = np.searchsorted(times, samples[0].steps * samples[0].model.dt / 200)
    both = hc.Estimate.from_samples(
        np.stack([slopes[:, i : i + 2].mean(axis=1) for i in (at, at - 2)], axis=1)
    )
    return both[0], both[0] / both[1]


def is_level(change):
    return change.value > 0.91


def plot_running(axes, samples, label, shade):
    times, slopes = running(samples)
    D = hc.Estimate.from_samples(slopes)
    clear = (times >= 1) & (D.error < 0.3 * D.value)
    lab.band(axes, 1.4 * times[clear], D[clear], label, shade)
    _label(axes)


@lab.drawing(9.5, 4.2)
def diffusivities(figure, by_K):
    """Running integrals for seven couplings, and a diffusivity that plunges with the coupling."""
    curves, law = figure.subplots(1, 2, width_ratios=[1.3, 1])
    for shade, K in lab.ordered(sorted(by_K)):
        plot_running(curves, by_K[K], f"K = {K:g}", shade)
        D, change = reading(by_K[K])
        lab.points(
            law,
            [K],
            [D],
            series=shade,
            **({} if is_level(change) else {"hollow": True, "marker": "v"}),
            ms=6,
        )
    curves.set_ylim(5e-6, 10)
    curves.legend(loc="lower left", ncols=4)
    law.set(
        xscale="log",
        yscale="log",
        xlabel="coupling K",
        ylabel="D",
        title="Hollow: still falling by a tenth or more",
    )


@lab.drawing(7.5, 3.8)
def time_steps(figure, by_dt):
    """At K = 0.3 the running integrals for small time steps coincide, and that for 2 lies above."""
    axes = figure.subplots()
    for shade, (dt, samples) in lab.ordered(by_dt.items()):
        plot_running(axes, samples, f"Δt = {dt:g}", shade)
    axes.set_title("K = 0.3")
    axes.legend()


def step_ratio(samples, reference, time=16_384):
    """Sample by sample, so that the scatter between them cancels."""
    own, other = (
        slopes[:, times.tolist().index(time)]
        for times, slopes in map(running, (samples, reference))
    )
    both = hc.Estimate.from_samples(np.stack([own, other], axis=1))
    return both[0] / both[1]


def _check_answers(by_K, disordered):
    weak = disordered(0.2)
    unit = weak.fields / np.linalg.norm(weak.fields, axis=1, keepdims=True)
    rings = [weak, hc.Ring(128, 0.5, T=np.inf, K=0.2, field=unit)]
    varied, equal = (
        each.between(2048, 4096) for each in quick(rings, 300_000, 0, measure=hc.green_kubo)
    )
    samples = hc.Estimate.stack(each.between(2048, 4096) for each in by_K[0.3])
    lab.check_answers(
        samples=0.1 < samples.value.std(ddof=1) / samples.value.mean() < 0.4
        and samples.value.std(ddof=1) > 3 * samples.error.mean(),
        resonance=equal > 5 * varied,
    )


def claims(by_K, by_dt, disordered):
    _check_answers(by_K, disordered)
    D = {K: reading(samples)[0] for K, samples in by_K.items()}
    ratio = {dt: step_ratio(by_dt[dt], by_dt[0.5]) for dt in [0.25, 2]}
    return lab.verdicts(
        lab.Claim(
            paper="(Do random fields stop the heat?)",
            measured=f"They slow it enormously. D is {D[4]} at K = 4, {D[0.6]} at K = 0.6, and at "
            f"most {D[0.3]} at K = 0.3",
            verdict="new",
            holds=D[4] > 1000 * D[0.3] and all(each.value > 4 * each.error for each in D.values()),
            tolerance="Over three decades, and every value is above zero by 4σ.",
        ),
        lab.Claim(
            paper="(Is that leak an effect of the time step?)",
            measured="Not at Δt = 0.5. At K = 0.3, halving it changes D by a factor "
            f"{ratio[0.25]}, while Δt = 2 gives {ratio[2]}",
            verdict="new",
            holds=lab.agrees(ratio[0.25], 1) and ratio[2] > 1.5,
            tolerance="1 within 4σ, and above 1.5, at times from 16 384 to 32 768.",
        ),
    )
