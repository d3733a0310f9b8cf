"""Which job runs which model, and rebuilding a job from its stored parameters."""

import json
from typing import Any

from . import validation as check
from .baths import Bath
from .bond_chain import BondChain, BondChainJob
from .chain import ChainJob, OpenChain
from .jobs import Job
from .kubo import GreenKuboJob
from .ring import Ring, RingJob

_JOBS: dict[str, dict[type, type[Job]]] = {
    "steady_state": {OpenChain: ChainJob, Ring: RingJob, BondChain: BondChainJob},
    "green_kubo": {Ring: GreenKuboJob},
}


def job_type(measure: Any, model: Any) -> type[Job]:
    """`measure` is hc.steady_state or hc.green_kubo, or the name of one."""
    name = check.choice("measure", getattr(measure, "__name__", measure), _JOBS)
    if type(model) not in _JOBS[name]:
        accepted = " or ".join(model_type.__name__ for model_type in _JOBS[name])
        raise TypeError(f"the model for {name} must be of type {accepted}, got {model!r}")
    return _JOBS[name][type(model)]


def job_from_parameters(parameters: str) -> Job:
    fields = json.loads(parameters)
    del fields["algorithm"]
    kinds = {job.kind: (model, job) for jobs in _JOBS.values() for model, job in jobs.items()}
    model_type, job = kinds[fields.pop("kind")]
    model = {
        name: Bath(**value) if isinstance(value, dict) else value
        for name, value in fields.pop("model").items()
    }
    return job(model_type(**model), **fields)
