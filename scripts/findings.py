"""docs/findings.md, collected from the tables of claims that end the notebooks."""

import re
from collections.abc import Iterator
from pathlib import Path

import nbformat

from heisenberg_core.lab.claims import ON_THE_PAPER

_PAGE = """# Findings

- **The paper's main results hold.** A driven chain is in local equilibrium, and its conductivity is
  finite at every temperature that we tried.
- **Its bath makes warm chains look ballistic at small Δt**, since it passes no heat as Δt → 0.
  The paper itself calls that dependence an artefact. Cold chains stay flat with a better bath too,
  below a temperature that depends on the contacts.
- **The cold chain conducts far better than 1/T.** The ferromagnet lies close to the integrable
  Ishimori chain, which is how the literature explains its long-lived currents. That does not
  explain the antiferromagnet, and we can name no law.
- **Heat can flow through negative temperatures**, in a graded field between two ordinary baths. In
  a short chain that depends on the contacts. Onsager's theory, with coefficients measured in
  equilibrium, has the negative region in an endless chain too.
- **The Lyapunov exponent alone does not fix the heat flow**, and neither does the butterfly speed
  with it.
- **Heat hardly notices a phase transition in the bulk.** In a bar of the cubic ferromagnet the
  conductivity rises smoothly through it, though local equilibrium needs a gentle gradient there.

Each row says what it holds for: *the chain* (Δt → 0), *the map* (DTOE at a stated Δt), or a bath.
K is 1 unless stated. Digits in brackets are one standard error, and the seed is 0 unless a notebook
says otherwise. Each notebook gives the method and the sources, and asserts its verdicts.
`make notebooks` writes this page from the stored runs.

## The paper's claims

Equations, figures and sections are those of Bagchi and Mohanty, arXiv:1206.2827.

| The paper says | We measure | Holds for | Verdict | Notebook |
| --- | --- | --- | --- | --- |
{claims}
## Beyond the paper

"Reproduced" marks other people's results. "Not in the paper" makes no claim to be new.

| Question | We measure | Holds for | Verdict | Notebook |
| --- | --- | --- | --- | --- |
{beyond}
## Beside published values

The published values are those of McRoberts, Bilitewski, Haque and Moessner (arXiv:2108.11964).
Their widths are read off a figure, to about 2 %, and its two energies are inferred from their
exponents. The notebook on spreading gives our method.

{published}
"""


def _tables(path: Path) -> Iterator[list[str]]:
    for cell in nbformat.read(path, as_version=4).cells:
        for output in cell.get("outputs", []):
            if lines := output.get("data", {}).get("text/markdown", "").splitlines():
                yield lines


def findings_page(folder: Path) -> str:
    parts = {"claims": "", "beyond": "", "published": ""}
    for path in sorted(folder.glob("[0-9]*.ipynb")):
        link = f"[{int(path.stem[:2])}](../notebooks/{path.name})"
        for heading, *lines in _tables(path):
            if "| Published |" in heading:
                parts["published"] += "\n".join([heading, *lines])
            for line in lines[1:] if "| Holds for | Verdict |" in heading else []:
                cells = re.split(r"(?<!\\)\|", line)[1:5]
                part = "claims" if cells[-1].strip() in ON_THE_PAPER else "beyond"
                parts[part] += f"|{'|'.join(cells)}| {link} |\n"
    return _PAGE.format(**parts)
