"""Build the website in build/site: `make site`. It runs no notebook, and needs no network.

The pages are laid out as in the repository, so the links between them hold in both.
"""

import re
import shutil
import sys
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from heisenberg_core.lab.jupyter import _NOTE

ROOT = Path(__file__).resolve().parents[1]
SOURCE, SITE = ROOT / "build/site-source", ROOT / "build/site"
MANUAL = "findings api reference sweeps methods performance development"
PARTS = {"The paper": range(8), "The true chain": range(8, 15), "Your own research": range(15, 99)}
RUN_IT = (
    "*This figure has sliders in the notebook.* "
    "[Run it yourself](../index.md#run-it), and open `{name}`."
)


def stage_notebook(path: Path) -> None:
    notebook, cells = nbformat.read(path, as_version=4), []
    for cell in notebook.cells:
        cells.append(cell)
        # Jupyter's anchors keep their capitals, and Sphinx's do not.
        cell.source = re.sub(r"\.ipynb#[\w-]+", lambda link: link[0].lower(), cell.source)
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata.tags = ["hide-input"]
        for output in (outputs := cell.get("outputs", [])):
            if "image/png" in output.data:  # as a file, and not inside the page
                output.data.pop("text/html", None)
                cell.metadata.mystnb = {"image": {"alt": output.metadata["image/png"]["alt"]}}
                output.metadata = {}
        if any(output.get("data", {}).get("text/markdown") == _NOTE for output in outputs):
            del outputs[-1]  # which gives way to one with a link
            cells.append(nbformat.v4.new_markdown_cell(RUN_IT.format(name=path.name)))
    notebook.cells = cells
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, SOURCE / "notebooks" / path.name)


def contents(caption: str, pages: list[str]) -> str:
    return "\n".join(
        ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
    )


def stage() -> None:
    shutil.rmtree(SOURCE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE / "docs", ignore=shutil.ignore_patterns("site"))
    shutil.copy(ROOT / "docs/site/reference.rst", SOURCE / "docs")
    sources = shutil.ignore_patterns("__pycache__", "jupyter")  # which pages link to
    shutil.copytree(ROOT / "heisenberg_core", SOURCE / "heisenberg_core", ignore=sources)
    (SOURCE / "notebooks").mkdir()
    texts = sorted(ROOT.glob("notebooks/text/[0-9][0-9]_*.md"))
    ours = [ROOT / "notebooks" / f"{text.stem}.ipynb" for text in texts]
    for path in ours:
        stage_notebook(path)
    index = (ROOT / "README.md").read_text(encoding="utf-8")
    for caption, numbers in PARTS.items():
        index += contents(
            caption, [f"notebooks/{p.stem}" for p in ours if int(p.stem[:2]) in numbers]
        )
    index += contents("Manual", [f"docs/{page}" for page in MANUAL.split()])
    (SOURCE / "index.md").write_text(index, encoding="utf-8")


if __name__ == "__main__":
    stage()
    shutil.rmtree(SITE, ignore_errors=True)
    places = ["-c", ROOT / "docs/site", "-d", SOURCE.with_name("site-cache"), SOURCE, SITE]
    if failed := build_main(["-E", "-q", "-W", "--keep-going", *map(str, places)]):
        sys.exit(failed)
    print(f"Open {(SITE / 'index.html').relative_to(ROOT)}")
