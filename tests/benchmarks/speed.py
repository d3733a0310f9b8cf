"""Speed and memory of whole calls, as ratios within one run. Run it on an idle machine."""

import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import baselines
import helpers
import llvmlite.binding as llvm
import numba
import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.compiled import packs
from heisenberg_core.engine.resources import available_cores

ROUNDS = 8
SCALAR_CASES = [(1000, 1), (100, 1), (20, 1), (10, 1), (1000, 5)]
FIRST_RESULT = (
    "import heisenberg_core as hc;"
    "hc.steady_state(hc.OpenChain(10, 1, hc.Bath(E=-0.2), hc.Bath(T=0.5)), 1000, progress=False)"
)


def chain(L, dt=1.0):
    return hc.OpenChain(L, dt, hc.Bath(E=-0.2), hc.Bath(E=-0.3))


def ring(L, dt=1.0):
    return hc.Ring(L, dt, E=-0.25)


def general(L, dt=1.0):
    """Every term in use, with about the fields of the plain chain."""
    rng = np.random.default_rng(0)
    terms = {
        "K": rng.uniform(0.5, 1, L + 1),
        "anisotropy": 0.7,
        "field": rng.normal(0, 0.2, (L, 3)),
    }
    return hc.OpenChain(L, dt, hc.Bath(T=2), hc.Bath(T=1), **terms)


def with_a_rate(L):
    return hc.OpenChain(L, 1.0, hc.Bath(E=-0.2, rate=1), hc.Bath(E=-0.3, rate=1))


def brick_wall(L):
    """The very code of the notebook, with a step that also returns a current."""
    cell = helpers.code_of(helpers.NOTEBOOKS / "text/16_your_own_dynamics.md")[0]
    source = cell[cell.index("compiled = ") : cell.index("of_spin = ")]
    source = source.replace("self.bend, count)", "self.bend, count)\n        return 0.0")
    return helpers.in_a_notebook(source, njit=numba.njit).BrickWall(L)


def step_cost(dynamics, steps=500_000):
    spins = dynamics.initial(rng := np.random.default_rng(0))
    started = time.perf_counter()
    dynamics.step(spins, rng, steps)
    return 1e9 * (time.perf_counter() - started) / (steps * dynamics.L)


def twist(spins):
    return np.cross(spins[:, :-1], spins[:, 1:])[..., 2]


def cost(model, replicas=8, threads=1, measure=hc.steady_state, updates=6e8, **options):
    """Nanoseconds per spin update, set-up, baths, measurement and analysis included."""
    steps = max(int(updates / (model.L + 80) / replicas), 1000)
    settings = {"steps": steps, "burn_in": 0, "replicas": replicas, "threads": threads}
    started = time.perf_counter()
    measure(model, **settings, progress=False, **options)
    return 1e9 * (time.perf_counter() - started) / (steps * model.L * replicas)


def ensemble_cost(model, steps, replicas):
    """With 11 frames of a cheap function. The time to draw the starts is part of it."""
    started = time.perf_counter()
    hc.ensemble(model, first_spin, steps, steps // 10, replicas, threads=1, progress=False)
    return 1e9 * (time.perf_counter() - started) / (steps * model.L * replicas)


def first_spin(spins):
    return spins[:, 0]


def evolve_cost(L, dt=1.0):
    spins, steps = ring(L).spins(), 4 * 10**8 // L
    started = time.perf_counter()
    hc.evolve(spins, dt, steps, progress=False)
    return 1e9 * (time.perf_counter() - started) / (steps * L)


def evolve_overhead():
    """What a call that takes no step costs, in steps at L = 512."""
    spins = ring(512).spins()
    empty = timeit.timeit(lambda: hc.evolve(spins, steps=0), number=5000) / 5000
    return 1e9 * empty / (512 * evolve_cost(512))


@dataclass(frozen=True)
class Idle(hc.Dynamics):
    L: int

    def initial(self, rng):
        return {"spins": np.tile([1.0, 0, 0], (self.L, 1)), "h": np.ones(self.L)}

    def step_once(self, spins, rng, time, h):
        spins[0, 1] = time
        return 1.0


def loop_overhead(steps=500_000):
    """The microseconds that the package adds to each `step_once`, with a clock and a memory."""
    model = Idle(4)
    state = model.initial(None)
    bare = timeit.timeit(partial(model.step_once, state["spins"], None, 0.0, None), number=steps)
    started = time.perf_counter()
    hc.steady_state(model, steps, 0, 1, threads=1, progress=False)
    return 1e6 * (time.perf_counter() - started - bare) / steps


def first_result_seconds(cache):
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", FIRST_RESULT],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        check=True,
    )
    return time.perf_counter() - started


def bytes_per_spin(model, replicas, sites):
    tracemalloc.start()
    hc.steady_state(model, 400, 16, replicas, sites=sites, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / model.L / replicas


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()} ({llvm.get_host_cpu_name()})"


def mean(samples):
    return hc.Estimate.from_samples(samples)


def headline(rounds=40):
    """The cost of a whole call at L = 1000, over that of its multiplications alone.

    Another program on the same physical core slows the kernel, and hardly slows the limit. So we
    give the typical round, and also the rounds in which the machine was quietest.
    """
    cost(chain(1000))  # for the compiler
    pairs = [(cost(chain(1000)), baselines.arithmetic_limit(5 * 10**7)) for _ in range(rounds)]
    ours, limit = np.transpose(pairs)
    quietest = np.argsort(ours)[: rounds // 4]
    ratios = ours / limit
    return (
        f"An open chain of 1000 at Δt = 1 costs {mean(ratios)} times the arithmetic limit, in "
        f"{rounds} rounds. In the fastest quarter of them it costs {mean(ratios[quietest])} "
        f"times the limit, and {mean(ours[quietest])} ns an update.\n"
    )


def speeds(folder):
    name, scalar = baselines.scalar_loop(folder)
    wall = brick_wall(1000)
    # A case comes right after what it is compared with, so that both meet the same load.
    cases = {"arithmetic limit": (baselines.arithmetic_limit, (1000, 1))}  # and its (L, Δt) for C
    for L, dt in SCALAR_CASES:
        cases[f"{name}, L = {L}, Δt = {dt}"] = partial(scalar, L, dt, 2 * 10**7 // L), (L, dt)
        cases[f"open chain, L = {L}, Δt = {dt}"] = partial(cost, chain(L, dt)), (L, dt)
    if vectorised := baselines.c_program("vectorised", folder):
        bare_ring = partial(vectorised, 1000, 0.1, 400_000)
        cases["vectorised C, ring of 1000, Δt = 0.1"] = bare_ring, (1000, 1)
    cases |= {
        "ring, L = 1000, evolve, Δt = 0.1": (partial(evolve_cost, 1000, 0.1), (1000, 1)),
        "open chain, L = 1000, two threads": (partial(cost, chain(1000), threads=2), (1000, 1)),
        "open chain, L = 1e6": (partial(cost, chain(10**6), 2), (1000, 1)),
        "general open chain, L = 1000": (partial(cost, general(1000)), (1000, 1)),
        "open chain, L = 1000, average": (
            partial(cost, chain(1000), measure=hc.average, function=twist, every=100),
            (1000, 1),
        ),
        "ring, L = 1000": (partial(cost, ring(1000)), (1000, 1)),
        "ring, L = 1000, evolve": (partial(evolve_cost, 1000), (1000, 1)),
        "ring, L = 1000, green_kubo": (partial(cost, ring(1000), measure=hc.green_kubo), (1000, 1)),
        "ring, L = 1000, spreading": (
            partial(cost, ring(1000), measure=hc.spreading, of="spin", lags=[1000, 2000, 4000]),
            (1000, 1),
        ),
        "ring, L = 1e6": (partial(cost, ring(10**6), 2), (1000, 1)),
        "open chain, L = 100, baths with a rate": (partial(cost, with_a_rate(100)), (100, 1)),
        "ring, L = 1000, lyapunov": (
            partial(cost, ring(1000), measure=hc.lyapunov, updates=5e8),
            (1000, 1),
        ),
        "brick wall, steady_state": (partial(cost, wall, updates=5e8), (1000, 1)),
        "brick wall, ensemble of 8 × 50 000 steps": (
            partial(ensemble_cost, wall, 50_000, 8),
            (1000, 1),
        ),
        "brick wall of notebook 16, L = 1000, its step alone": (
            partial(step_cost, wall),
            (1000, 1),
        ),
        "brick wall, ensemble of 1000 × 1000 steps": (
            partial(ensemble_cost, wall, 1000, 1000),
            (1000, 1),
        ),
        "NumPy, ring of 1000": (partial(baselines.numpy_ring, 1000, 1, 2000), (1000, 1)),
    }
    if baselines.spirit_cost([1000, 1, 1], 10, folder):
        spirit = partial(baselines.spirit_cost, [1000, 1, 1], 2000, folder)
        cases["Spirit, ring of 1000 (SIB, a different integrator)"] = spirit, (1000, 1)
    else:
        print("Spirit is not installed (pip install spirit), so it is left out.\n")

    # Rounds interleave the cases, so that a busy moment does not fall on one alone.
    # The first is for the compiler.
    rounds = [{case: timer() for case, (timer, _) in cases.items()} for _ in range(ROUNDS + 1)][1:]
    ns = {case: np.array([each[case] for each in rounds]) for case in cases}
    rows = [
        {
            "Case": case,
            "ns per update": mean(ns[case]),
            f"Speed / {name}": mean(ns[f"{name}, L = {L}, Δt = {dt}"] / ns[case])
            if name not in case
            else 1,
        }
        for case, (_, (L, dt)) in cases.items()
    ]
    print(lab.markdown_table(rows), end="\n\n")
    step_alone = ns["brick wall of notebook 16, L = 1000, its step alone"]
    one = ns["open chain, L = 1000, Δt = 1"]
    return {
        "Speed, two threads / one": mean(one / ns["open chain, L = 1000, two threads"]),
        "Speed, evolve / vectorised C": vectorised
        and mean(
            ns["vectorised C, ring of 1000, Δt = 0.1"] / ns["ring, L = 1000, evolve, Δt = 0.1"]
        ),
        "Cost of calling evolve, in steps at L = 512": mean(
            [evolve_overhead() for _ in range(ROUNDS)]
        ),
        "µs that the loop adds to a step_once": mean([loop_overhead() for _ in range(ROUNDS)]),
        "Cost, general chain / plain": mean(ns["general open chain, L = 1000"] / one),
        "Cost, average of the twist every 100 steps / steady_state": mean(
            ns["open chain, L = 1000, average"] / one
        ),
        "Cost, spreading at lags of 1000s / evolve": mean(
            ns["ring, L = 1000, spreading"] / ns["ring, L = 1000, evolve"]
        ),
        "Cost, baths with a rate / the paper's, L = 100": mean(
            ns["open chain, L = 100, baths with a rate"] / ns["open chain, L = 100, Δt = 1"]
        ),
        "Cost, lyapunov / evolve": mean(
            ns["ring, L = 1000, lyapunov"] / ns["ring, L = 1000, evolve"]
        ),
        **{
            f"Cost, {case} / its step alone": mean(ns[case] / step_alone)
            for case in cases
            if case.startswith("brick wall, ")
        },
        "Cost, open chain of 1e6 / of 1000": mean(ns["open chain, L = 1e6"] / one),
        "Cost, ring of 1e6 / of 1000": mean(ns["ring, L = 1e6"] / ns["ring, L = 1000"]),
    }


def main():
    warnings.simplefilter("ignore", hc.NotSteadyWarning)
    print(
        f"{processor()}, {available_cores()} cores, packs of {packs.WIDTH}; Python "
        f"{platform.python_version()}, numba {numba.__version__}. "
        f"Means of {ROUNDS} rounds, seed 0.\n"
    )
    print(headline(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        figures = speeds(folder)
        caches = [f"{folder}/cache{number}" for number in range(3)]
        for state in ("no", "a warm"):
            seconds = mean([first_result_seconds(cache) for cache in caches])
            figures[f"Seconds to a first result, with {state} compile cache"] = seconds
    for name, model, sites in [
        ("open chain of 1e6", chain(10**6), False),
        ("ring of 1e6", ring(10**6), False),
        ("open chain of 1e6 with sites", chain(10**6), True),
        ("general open chain of 2e5", general(200_000), False),
    ]:
        peaks = (f"{bytes_per_spin(model, replicas, sites):.0f}" for replicas in (8, 1))
        figures[f"Peak bytes per spin and replica, {name}, for 8 replicas and 1"] = ", ".join(peaks)
    print(lab.markdown_table({"Figure": name, "Value": value} for name, value in figures.items()))
