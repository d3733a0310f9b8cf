"""Finding the job for a call or a stored file, and running it."""

import json
import warnings
from concurrent.futures import Executor
from typing import Any

from .. import validation as check
from ..advice.notes import NotSteadyWarning
from ..engine.identity import Fingerprint
from ..engine.resources import taking_turns
from ..engine.runner import Runner
from ..engine.store import Store
from ..models.dynamics import as_model
from ..models.model import Has
from ..models.stored import model_from_settings, runnable
from .measure import MEASURES, Measure


def job_type(measure: Any, model: Any) -> type[Measure]:
    """`measure` is a public function such as hc.green_kubo, or its name."""
    calls = sorted({job.call for job in MEASURES.values()})
    call = check.choice("measure", getattr(measure, "__name__", measure), calls)
    if call == "steady_state":
        return MEASURES[_steady_state_kind(model)]
    jobs = [job for job in MEASURES.values() if job.call == call]
    if jobs[0].__module__.startswith("heisenberg_core."):  # nothing replaces our own
        return jobs[0]
    # Of a user's measures the latest counts. Older ones state their needs in two attributes.
    for job in reversed(jobs):
        lacking, classes = model.lacks(job.needs), job.models  # type: ignore[attr-defined]
        if not lacking and isinstance(model.given, classes):
            return job
    lacking = lacking or " or ".join(kind.__name__ for kind in classes)
    raise TypeError(f"{call} needs {lacking}, got {model!r}")


def _steady_state_kind(model: Any) -> str:
    has_kernel = Has.TALLIES in model.has
    if Has.BATHS in model.has:
        return "open_chain" if has_kernel else "bond_chain"
    return "ring" if has_kernel else "dynamics"


def new_job(
    measure: Any,
    model: Any,
    steps: Any = None,
    burn_in: Any = None,
    replicas: Any = 8,
    seed: Any = 0,
    **options: Any,
) -> Measure:
    """With the option `version`, the user's word takes the place of a fingerprint."""
    with taking_turns():
        model = runnable(model)
        kind = job_type(measure, model)
        is_its_own = "version" in kind.__dataclass_fields__  # a user's measure may have that option
        version = None if is_its_own else options.pop("version", None)
        if not (version is None or (isinstance(version, str) and version)):
            raise TypeError(f'version must be None or a string such as "2", got {version!r}')
        job = kind.checked(model, steps, burn_in, replicas, seed, **options)
    if version and job.user_code():
        check.assign(job, code=Fingerprint.given(version))
    return job


def job_from_recipe(recipe: dict[str, Any], model: Any) -> Measure:
    """One that can conclude a record, though it may lack the user's code."""
    fields = {name: value for name, value in recipe.items() if value is not None}
    kind, code, _ = fields.pop("kind"), fields.pop("code", None), fields.pop("algorithm")
    job = MEASURES[kind](as_model(model), **fields)
    check.assign(job, code=code and Fingerprint(code))
    return job


def job_from_parameters(parameters: str) -> Measure:
    recipe = json.loads(parameters)
    model = model_from_settings(recipe.pop("model"), MEASURES[recipe["kind"]].models)  # type: ignore[attr-defined]
    return job_from_recipe(recipe, model)


def run_one(call: str, *arguments: Any, threads: Any, progress: bool, **options: Any) -> Any:
    """The body of a measure's public function. The arguments are those of `new_job`."""
    job = new_job(call, *arguments, **options)
    return run_jobs([job], None, threads, None, progress, stacklevel=4)[0]


def run_jobs(
    jobs: list[Measure],
    store: Store | None,
    threads: Any,
    executor: Executor | None,
    progress: bool,
    stacklevel: int = 3,
) -> list[Any]:
    if threads is not None:
        threads = check.integer("threads", threads, 1, check.MAX_THREADS)
    runs = Runner(jobs, store).run(threads, executor, progress)
    for run in runs:
        if run.notes:
            warnings.warn(
                f"{run.model!r}: {' '.join(run.notes)}", NotSteadyWarning, stacklevel=stacklevel
            )
    return runs
