"""The calls that run models: one at a time, or many with a store."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, cast

import numpy as np

from . import validation as check
from .bond_chain import BondChain
from .chain import OpenChain
from .jobs import Job, NotSteadyWarning
from .kinds import job_type
from .kubo import GreenKubo
from .ring import Ring
from .runner import Runner
from .store import Store

Model = OpenChain | Ring | BondChain
PerModel = float | Sequence[float] | Callable[[Any], float] | None


def steady_state(
    model: Model,
    steps: float | None = None,
    burn_in: float | None = None,
    replicas: int = 8,
    seed: int = 0,
    threads: int | None = None,
    *,
    target_error: float | None = None,
    correlation_window: int | None = None,
    progress: bool = True,
) -> Any:
    """Averages and time series with errors: a RingRun for a ring, otherwise a ChainRun.

    `steps` and `burn_in` count per replica; by default they follow the model's relaxation time.
    With `target_error`, the run doubles in length until the error of the current is that small,
    and `steps` is the cap. `correlation_window` also measures C_lr(x), in windows of that many
    sites. After an interrupt, the same call carries on.
    """
    options = {"target_error": target_error, "correlation_window": correlation_window}
    job = job_type("steady_state", model).checked(model, steps, burn_in, replicas, seed, **options)
    return _run([job], None, threads, None, progress)[0]


def green_kubo(
    ring: Ring,
    steps: float | None = None,
    burn_in: float | None = None,
    replicas: int = 8,
    seed: int = 0,
    threads: int | None = None,
    *,
    progress: bool = True,
) -> GreenKubo:
    """The conductivity κ per step, from the current fluctuations of a ring in equilibrium."""
    job = job_type("green_kubo", ring).checked(ring, steps, burn_in, replicas, seed)
    return cast(GreenKubo, _run([job], None, threads, None, progress)[0])


def sweep(
    models: Iterable[Model],
    steps: PerModel = None,
    burn_in: PerModel = None,
    replicas: PerModel = 8,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    *,
    measure: Any = steady_state,
    target_error: PerModel = None,
    correlation_window: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> list[Any]:
    """The result of `measure` (steady_state or green_kubo) for each model, in order.

    `steps`, `burn_in`, `replicas` and `target_error` are each one number, a list with one entry
    per model, or a function of the model. Runs found in the folder `store` are loaded; the rest
    are computed, checkpointed and saved there. Work goes to threads on all cores, or to
    `executor`. If a run fails, the others finish, and a SweepError carries them.
    """
    models = check.as_list("models", models)
    settings = zip(
        models,
        _per_model("steps", steps, models),
        _per_model("burn_in", burn_in, models),
        _per_model("replicas", replicas, models),
        _per_model("target_error", target_error, models),
        strict=True,
    )
    jobs = [
        job_type(measure, model).checked(
            model,
            length,
            burn,
            copies,
            seed,
            target_error=target,
            correlation_window=correlation_window,
        )
        for model, length, burn, copies, target in settings
    ]
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as Dask's "
            f"client.get_executor(), got {executor!r}"
        )
    return _run(jobs, None if store is None else Store(store), threads, executor, progress)


def _per_model(name: str, setting: PerModel, models: list[Model]) -> list[Any]:
    if callable(setting):
        return [setting(model) for model in models]
    if isinstance(setting, str) or not np.iterable(setting):
        return [setting] * len(models)
    values = check.as_list(name, setting)
    if len(values) != len(models):
        raise ValueError(
            f"{name} must have one entry for each of {len(models)} models, got {values}"
        )
    return values


def _run(
    jobs: list[Job], store: Store | None, threads: Any, executor: Executor | None, progress: bool
) -> list[Any]:
    if threads is not None:
        threads = check.integer("threads", threads, 1, check.MAX_THREADS)
    runs = Runner(jobs, store).run(threads, executor, progress)
    for run in runs:
        if run.notes:
            warnings.warn(f"{run.model!r}: {' '.join(run.notes)}", NotSteadyWarning, stacklevel=3)
    return runs
