"""The calls that run models: one at a time, or many with a store."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from . import validation as check
from .engine import archive
from .engine.archive import StoreError
from .engine.refinement import Refinement
from .engine.store import Store, StoreWarning
from .measures import correlations, own_steady_state, profile  # noqa: F401  (their jobs register)
from .measures.kubo import GreenKubo
from .measures.result import Run
from .measures.running import job_from_parameters, new_job, run_jobs, run_one
from .models.bond_chain import BondChain
from .models.chain import OpenChain
from .models.dynamics import Dynamics
from .models.ring import Ring

Model = OpenChain | Ring | BondChain | Dynamics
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
    sites: bool = False,
    progress: bool = True,
) -> Any:
    """Averages with errors: the current and energies, or on a Ring the correlations.

    `steps` and `burn_in` count per replica; by default they follow the model's relaxation time.
    With `target_error`, the run doubles in length until the error of the current is that small,
    and `steps` is the cap. `correlation_window` also measures C_lr(x), in windows of that many
    sites. `sites` adds each site's magnetisation and temperature, which a general chain always has.
    After an interrupt, the same call carries on.
    """
    options: Any = {"target_error": target_error, "correlation_window": correlation_window}
    options |= {} if sites is False else {"sites": sites}
    return run_one(
        "steady_state",
        model,
        steps,
        burn_in,
        replicas,
        seed,
        threads=threads,
        progress=progress,
        **options,
    )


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
    return run_one(
        "green_kubo", ring, steps, burn_in, replicas, seed, threads=threads, progress=progress
    )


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
    threads: int | None = None,
    progress: bool = True,
    version: str | None = None,
    **options: Any,
) -> list[Run]:
    """The result of `measure` for each model, in order.

    `measure` is steady_state, green_kubo, average, spreading or lyapunov, with its `options`.

    `steps`, `burn_in`, `replicas` and `target_error` are each one number, a list with one entry
    per model, or a function of the model. Runs found in the folder `store` are loaded; the rest
    are computed, checkpointed and saved there. Work goes to threads on all cores, or to
    `executor`. If a run fails, the others finish, and a SweepError carries them.
    """
    models = check.as_list("models", models)
    options |= {} if version is None else {"version": version}
    per_model = zip(
        models,
        _per_model("steps", steps, models),
        _per_model("burn_in", burn_in, models),
        _per_model("replicas", replicas, models),
        _per_model("target_error", target_error, models),
        strict=True,
    )
    jobs = [
        new_job(measure, model, length, burn, copies, seed, target_error=target, **options)
        for model, length, burn, copies, target in per_model
    ]
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as Dask's "
            f"client.get_executor(), got {executor!r}"
        )
    folder = None if store is None else Store(store)
    if version == "stored":
        jobs = [folder.as_last_stored(job) if folder else job.with_code(None) for job in jobs]
    if version:
        _check_distinct(jobs)
    return run_jobs(jobs, folder, threads, executor, progress)


def _check_distinct(jobs: list[Any]) -> None:
    """A field that is a function or an object is known by its name, and else by the fingerprint."""
    first: dict[str, Any] = {}
    for job in jobs:
        model = first.setdefault(job.key, job.model)
        if model.given is not job.model.given and _has_other_objects(model, job.model):
            raise ValueError(
                f"under a version, {model!r} and {job.model!r} would be one run: add a field, such "
                "as a label, that tells them apart"
            )


def _has_other_objects(first: Any, second: Any) -> bool:
    values = zip(first.arguments().values(), second.arguments().values(), strict=True)
    return any(a is not b and not np.array_equal(a, b) for a, b in values)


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


def refine(
    models: Iterable[Any],
    replicas: int = 8,
    seed: int = 0,
    *,
    measure: Any = "steady_state",
    threads: int | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Iterator[list[Run]]:
    """Ever better results for the models, until the caller stops asking or sets `cancel`.

    Each list carries on from the last, to √2 times the steps. The first quarter of the steps
    counts as burn-in. Nothing is stored, and a short run shows in `notes` without a warning.
    Once `cancel` is cleared, iterating again carries on.
    """
    replicas = check.integer("replicas", replicas, 2, check.MAX_REPLICAS)
    threads = None if threads is None else check.integer("threads", threads, 1, check.MAX_THREADS)
    gains_starts = getattr(measure, "__name__", measure) == "ensemble"
    steps = options.pop("steps", None) if gains_starts else Refinement.MOST_STEPS
    jobs = [
        new_job(measure, model, steps, 0, replicas, seed, **options)
        for model in check.as_list("models", models)
    ]
    if not jobs:
        raise ValueError("models must hold at least one model, got none")
    return Refinement(jobs, threads, cancel)


def load(path: str | os.PathLike[str]) -> Run | list[Run]:
    """The run in one stored file, or a list of all the finished runs in a store.

    In a store, a file that holds no usable run is skipped with a warning.
    """
    path = Path(path).expanduser()
    if not path.is_dir():
        return _load_file(path)
    runs = []
    for file in sorted(path.glob("*.npz")):
        try:
            runs.append(_load_file(file))
        except OSError as error:
            warnings.warn(f"{error}. It is skipped.", StoreWarning, stacklevel=2)
    return runs


def _load_file(path: Path) -> Run:
    parameters, record = archive.read(path)
    if "history" not in record:
        raise StoreError(f"{path} is a checkpoint: repeat its sweep to finish the run")
    try:
        job = job_from_parameters(parameters)
    except (KeyError, TypeError, ValueError) as error:
        message = f"{path} needs a measure or an option that is not known here: {error!r}"
        raise StoreError(message) from error
    return job.conclude(record)
