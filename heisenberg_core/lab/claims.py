"""The table that ends each notebook: the paper's claims beside the measurements."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validation as check
from ..statistics.estimate import as_estimate, normal_score

ON_THE_PAPER = ("confirmed", "partly", "differs")
VERDICTS = (*ON_THE_PAPER, "reproduced", "not in the paper", "new")


def agrees(measured: Any, expected: Any, slack: Any = 0.0) -> bool:
    """Whether every value is within 4σ of the expected one, beyond a known systematic `slack`.

    σ is widened for an error bar that is itself noisy (Student's t), so a true claim fails for
    about one value in 15 000, whatever the seed. Either side may be a list of Estimates.
    """
    measured, expected = as_estimate(measured), as_estimate(expected)
    excess = np.maximum(np.abs(measured.value - expected.value) - slack, 0)
    error = np.hypot(measured.error, expected.error)
    return bool(np.all(normal_score(excess, error, min(measured.dof, expected.dof)) <= 4))


@dataclass(frozen=True)
class Table:
    markdown: str

    def _repr_markdown_(self) -> str:
        return self.markdown

    def __repr__(self) -> str:
        return self.markdown


def markdown_table(rows: Iterable[Mapping[str, Any]]) -> Table:
    """Rows that share their keys, shown as a table."""
    rows = list(rows)
    if not rows:
        raise ValueError("a table needs at least 1 row, got none")
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return Table("\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines))


def _cell(value: Any) -> str:
    text = f"{value:.3g}" if isinstance(value, float) else str(value)
    return text.replace("|", r"\|").replace("*", r"\*")


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`holds` is the test of the verdict, and `tolerance` says what it allows and why.

    `whose` says what the result holds for: the chain, the map at some time step, or a bath.
    """

    paper: str
    measured: str
    verdict: str
    holds: Any
    tolerance: str
    whose: str = ""

    def __post_init__(self) -> None:
        check.choice("verdict", self.verdict, VERDICTS)


def verdicts(*claims: Claim) -> Table:
    """The claims as a table. Raises AssertionError if the data do not bear out a verdict."""
    failed = [claim for claim in claims if not np.all(claim.holds)]
    if failed:
        raise AssertionError("\n".join(f"{c.paper}: not {c.verdict}? {c.measured}" for c in failed))
    asked = any(claim.verdict not in ON_THE_PAPER for claim in claims)
    return markdown_table(
        {"Claim or question" if asked else "The paper says": c.paper, "Measured": c.measured}
        | ({"Holds for": c.whose} if any(claim.whose for claim in claims) else {})
        | {"Verdict": c.verdict, "Asserted, and why": c.tolerance}
        for c in claims
    )


def check_answers(**answers: Any) -> None:
    """Raises AssertionError if a run does not bear out an answer that the text gives."""
    if wrong := [name for name, holds in answers.items() if not np.all(holds)]:
        raise AssertionError(f"the runs contradict these answers in the text: {', '.join(wrong)}")
