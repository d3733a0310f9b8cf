"""Picking runs by their parameters."""

from collections.abc import Iterable
from typing import Any, TypeVar

from ..measures.result import Run

AnyRun = TypeVar("AnyRun", bound=Run)


def _rounded(value: object) -> object:
    """So that 0.1 + 0.2 selects a run at 0.3."""
    return float(f"{value:.9g}") if isinstance(value, float) else value  # 0.1 + 0.2 is 0.3


def _parameter(run: Run, name: str) -> object:
    return _rounded(getattr(run.model, name))


def grouped(runs: Iterable[AnyRun], by: str) -> dict[Any, list[AnyRun]]:
    """Sort runs by a parameter of their models.

    Parameters
    ----------
    runs : iterable of Run
        Such as those of a store.
    by : str
        An attribute of the models.

    Returns
    -------
    dict
        The runs for each of its values, in rising order of that and then of L.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> from heisenberg_core import lab
    >>> runs = hc.sweep([hc.Ring(L, 1.0, T=1) for L in (8, 16)], 20_000)
    >>> list(lab.grouped(runs, 'L'))
    [8, 16]
    """
    groups: dict[Any, list[AnyRun]] = {}
    for run in sorted(runs, key=lambda run: (_parameter(run, by), run.model.L)):
        groups.setdefault(_parameter(run, by), []).append(run)
    return groups


def the_run(runs: Iterable[AnyRun], **parameters: object) -> AnyRun:
    """Pick one run by the parameters of its model.

    Parameters
    ----------
    runs : iterable of Run
        Such as those of a store.
    **parameters
        Attributes of the model, which are compared to nine digits.

    Returns
    -------
    Run
        The only one that has them. Otherwise it raises a ValueError.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> from heisenberg_core import lab
    >>> runs = hc.sweep([hc.Ring(L, 1.0, T=1) for L in (8, 16)], 20_000)
    >>> lab.the_run(runs, L=16).model.L
    16
    """
    wanted = {name: _rounded(value) for name, value in parameters.items()}
    found = [run for run in runs if all(_parameter(run, k) == v for k, v in wanted.items())]
    if len(found) != 1:
        raise ValueError(f"exactly 1 run must have {parameters}, got {len(found)}")
    return found[0]
