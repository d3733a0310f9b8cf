"""docs/findings.md, collected from the tables of claims that end the notebooks."""

import re
from pathlib import Path

import nbformat

from .claims import CLAIM_HEADINGS

_HEAD = """# Findings

The claims of Bagchi and Mohanty (arXiv:1206.2827) beside our measurements, for K = 1 unless stated.
Digits in brackets are one standard error, and all runs have seed 0. Each notebook gives the method
and asserts its verdicts. `make notebooks` writes this page from the stored runs.

| The paper says | We measure | Verdict | Notebook |
| --- | --- | --- | --- |
"""


def findings_page(folder: Path) -> str:
    rows = []
    for path in sorted(folder.glob("[0-9]*.ipynb")):
        link = f"[{path.stem[1]}](../notebooks/{path.name})"
        for output in nbformat.read(path, as_version=4).cells[-1].get("outputs", []):
            table = output.get("data", {}).get("text/markdown", "")
            if table.startswith(f"| {CLAIM_HEADINGS[0]} |"):
                for line in table.splitlines()[2:]:
                    _, paper, measured, verdict, *_ = re.split(r"(?<!\\)\|", line)
                    rows.append(f"|{paper}|{measured}|{verdict}| {link} |\n")
    return _HEAD + "".join(rows)
