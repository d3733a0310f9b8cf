"""A user's copy of the notebooks: made, and brought up to date where it was never edited."""

import contextlib
import hashlib
import json
import os
import shutil
from pathlib import Path

START = "00_start_here.ipynb"
_RECORD = ".heisenberg-files.json"  # the digest of each file as it was copied
# Release 0.1 kept no record, and put each text twin beside its notebook.
_FIRST_RELEASE = {
    "00_start_here": "273b56b4e0c8be61",
    "01_euler_failure": "1245a424ae42058f",
    "02_closed_system": "5efca9ee6fb501ae",
    "03_local_equilibrium": "7c95b16b7e03c1e5",
    "04_current_scaling": "619b1a4645dfbf1b",
    "05_energy_profiles": "8bfc3009b7547b03",
    "06_crossover": "dea7758ec1720c72",
    "07_exact_limits": "90325977767415be",
    "08_green_kubo": "f20a181c72166867",
}


def bundled_notebooks() -> Path:
    """They sit inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks"
        if (package / "notebooks" / START).exists()
        else package.parent / "notebooks"
    )


def _digest(path: Path) -> str | None:
    """Of what a user writes. Running and saving a notebook is no edit."""
    import jupytext

    try:
        if path.suffix == ".py":
            return hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()[:16]
        sources = [cell.source.strip() for cell in jupytext.read(path).cells]
        sources = [source for source in sources if source]
    except Exception:  # whatever it has become, it is the user's
        return None
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:16]


def _copy(file: Path, target: Path) -> Path:
    """Under a temporary name first, so that an interruption leaves no half of a file."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.{os.getpid()}.tmp")
    shutil.copyfile(file, partial)
    return partial.replace(target)


def _topic(name: str) -> str:
    """A notebook, its text twin and its figures belong together."""
    return Path(name).stem.lstrip("0123456789_")


def copy_notebooks(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy what is missing or out of date. Returns what was copied, and the edited files kept."""
    source = bundled_notebooks()
    if folder.resolve() == source:
        return [], []
    record = {
        f"{stem}.{end}": digest
        for stem, digest in _FIRST_RELEASE.items()
        for end in ("ipynb", "md")
    }
    with contextlib.suppress(OSError, ValueError, TypeError):
        record |= json.loads((folder / _RECORD).read_text(encoding="utf-8"))
    # The text goes last: jupytext distrusts a text file that is older than its notebook.
    patterns = "figures/*.py", "*.ipynb", "text/*.md"
    new = {
        file.relative_to(source).as_posix(): _digest(file)
        for each in patterns
        for file in sorted(source.glob(each))
    }
    present = {
        name: _digest(folder / name) for name in new | record if os.path.lexists(folder / name)
    }
    edited = [
        name
        for name, digest in present.items()
        if digest is None or digest not in (new.get(name), record.get(name))
    ]
    # Part of a topic cannot be renewed: a fresh twin would overwrite the edits when it is opened,
    # and fresh figures might not fit the edited notebook.
    frozen = set(map(_topic, edited))
    data = (
        (file, folder / file.relative_to(source)) for file in sorted(source.glob("data/*/*.npz"))
    )
    copied = [_copy(file, target) for file, target in data if not os.path.lexists(target)]
    for name, digest in new.items():
        needed_by_others = name.endswith(".py") and name not in present
        if present.get(name) != digest and (_topic(name) not in frozen or needed_by_others):
            copied.append(_copy(source / name, folder / name))
            present[name] = digest
        if present.get(name) == digest:
            record[name] = str(digest)
    for name in present.keys() - new.keys():
        # A twin that has moved, or a notebook that has another number now
        is_replaced = name.endswith(".md") or _topic(name) in map(_topic, new)
        if _topic(name) not in frozen and is_replaced:
            (folder / name).unlink()
    (folder / _RECORD).write_text(json.dumps(record, indent=1), encoding="utf-8")
    return copied, [folder / name for name in edited]
