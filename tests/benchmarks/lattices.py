"""A Lattice against plain C and Spirit, and how its time and memory grow with the bonds."""

import tempfile
import time
import tracemalloc
import warnings
from functools import partial

import baselines
import numpy as np
from speed import ROUNDS, mean

import heisenberg_core as hc
from heisenberg_core import lab

SIDE = 16


def cube(side):
    sites = np.arange(side**3).reshape(side, side, side)
    return np.concatenate([np.c_[sites.ravel(), np.roll(sites, 1, k).ravel()] for k in range(3)])


def turn_cost(model, steps=4000):
    """Nanoseconds for each turn of a spin, in a whole call."""
    started = time.perf_counter()
    hc.trajectory(model, steps, steps, progress=False)
    return 1e9 * (time.perf_counter() - started) / steps / model.L


def measuring_cost(model, steps=4000):
    started = time.perf_counter()
    hc.steady_state(model, steps, 0, 1, threads=1, progress=False)
    return 1e9 * (time.perf_counter() - started) / steps / model.L


def speeds(folder):
    lattice = partial(hc.Lattice, cube(SIDE), 0.1, T=np.inf)  # whose start costs nothing
    couplings = np.random.default_rng(0).uniform(0.5, 1, 3 * SIDE**3)
    cases = {
        "One K": partial(turn_cost, lattice()),
        "One K, steady_state": partial(measuring_cost, lattice()),
        "A K for each bond": partial(turn_cost, lattice(K=couplings)),
        "Matrices": partial(turn_cost, lattice(K=np.diag([1, 0.7, 0.4])), 1000),
    }
    if plain := baselines.c_program("any_bonds", folder):
        cases["Plain C, with matrices"] = partial(plain, SIDE, 0.1, 500)
    if baselines.spirit_cost([SIDE] * 3, 2, folder):
        cases["Spirit's SIB, one K"] = partial(baselines.spirit_cost, [SIDE] * 3, 200, folder)
    rounds = [{case: timer() for case, timer in cases.items()} for _ in range(ROUNDS + 1)][1:]
    ns = {case: np.array([each[case] for each in rounds]) for case in cases}
    return [
        {"Case": case, "ns per turn": mean(each), "Cost / one K": mean(each / ns["One K"])}
        for case, each in ns.items()
    ]


def growth(side):
    """Per bond, from the pairs to a first result."""
    pairs = cube(side)

    def first_result(T):
        started = time.perf_counter()
        hc.steady_state(hc.Lattice(pairs, 0.1, T=T), 32, 0, 1, progress=False)
        return 1e6 * (time.perf_counter() - started) / len(pairs)

    row = {"Sites": side**3, "µs at T = ∞": first_result(np.inf), "µs at T = 2": first_result(2)}
    tracemalloc.start()
    first_result(np.inf)
    row["Peak bytes"] = round(tracemalloc.get_traced_memory()[1] / len(pairs))
    tracemalloc.stop()
    return row


def main():
    warnings.simplefilter("ignore", hc.NotSteadyWarning)
    with tempfile.TemporaryDirectory() as folder:
        print(lab.markdown_table(speeds(folder)), end="\n\n")
    print(lab.markdown_table([growth(side) for side in (4, 22, 46, 100)][1:]))  # the first compiles
