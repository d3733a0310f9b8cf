"""How often default runs miss that they are not steady, and how often they cry wolf.

Each default run is compared with one eight times as long, after four times its length of burn-in.
It is *off* if the current, or the energy of the middle half or an outer quarter, differs by more
than four of the errors that a steady run of its length would have.
"""

import argparse
import dataclasses
import itertools
import warnings

import numpy as np

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.estimate import normal_score

GRID = [0.001, 0.01, 0.05, 0.2, 1, 5], [0.25, 1, 5], [10, 50, 200], [1, -1]
GENERAL_GRID = [0.01, 0.1, 0.5, 3], [0.25, 1], [10, 50]


def models():
    for T, dt, L, K in itertools.product(*GRID):
        yield hc.OpenChain(L, dt, hc.Bath(T=2 * T), hc.Bath(T=T), K)
    for T, dt, L in itertools.product(*GENERAL_GRID):
        rng = np.random.default_rng(0)
        for terms in [
            {"anisotropy": 0},
            {"anisotropy": 2},
            {"field": 1},
            {"K": -1, "field": 1},
            {"K": rng.uniform(0.5, 1.5, L + 1)},
            {"field": (rng.normal(size=(L, 3)) / 2).round(4)},
        ]:
            yield hc.OpenChain(L, dt, hc.Bath(T=2 * T), hc.Bath(T=T), **terms)


def quantities(run):
    quarter = (run.model.L + 1) // 4
    parts = np.split(run.energy, [quarter, -quarter])
    return hc.Estimate.stack([run.current, *(part.mean() for part in parts)])


def is_off(run, long):
    truth = quantities(long)
    error = truth.error * np.sqrt(1 + long.steps / run.steps)
    scores = normal_score(quantities(run).value - truth.value, error, truth.dof)
    return bool(np.abs(scores).max() > 4)


def verdicts(seeds, store):
    """(model, off, flagged) for every default run."""
    for chain in models():
        chains = [dataclasses.replace(chain, start=start) for start in ("profile", "hot", "cold")]
        runs = [run for seed in seeds for run in hc.sweep(chains, seed=seed, store=store)]
        [long] = hc.sweep([chain], 8 * runs[0].steps, 4 * runs[0].steps, seed=1000, store=store)
        yield from ((run.model, is_off(run, long), not run.steady) for run in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--store", default="build/flags")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hc.NotSteadyWarning)
    results = list(verdicts(options.seeds, options.store))
    rows = []
    for name, plain, low, high in [
        ("0.001 and 0.01", True, 0, 0.01),
        ("0.05", True, 0.05, 0.05),
        ("0.2 to 5", True, 0.2, 5),
        ("All plain chains", True, 0, 5),
        ("General chains, 0.01 to 3", False, 0, 5),
    ]:
        off, flagged = np.array(
            [flags for m, *flags in results if m.plain == plain and low <= m.right.T <= high]
        ).T
        rows.append(
            {
                "Colder bath's T": name,
                "Runs": len(off),
                "Off": off.sum(),
                "Missed: off, among those called steady": f"{(off & ~flagged).sum()} of "
                f"{(~flagged).sum()}",
                "False alarms: flagged, among those not off": f"{(flagged & ~off).sum()} of "
                f"{(~off).sum()}",
            }
        )
    print(lab.markdown_table(rows))
    for model, off, flagged in results:
        if off != flagged:
            print("Missed:" if off else "False alarm:", model)


if __name__ == "__main__":
    main()
