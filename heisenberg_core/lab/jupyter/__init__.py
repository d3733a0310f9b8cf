"""An extension of Jupyter's server, which looks after the notebooks as they are saved and opened.

The server imports this folder under the name `heisenberg_jupyter`, and so does not wait for numba.
"""

import itertools
import os
from pathlib import Path
from typing import Any

HAS_A_STILL = "heisenberg_core"  # in the metadata of our own widgets' outputs
WIDGET = "application/vnd.jupyter.widget-view+json"
_NOTE = "*Run this notebook in JupyterLab to get sliders for this picture.*"


def keep_only_stills(notebook: dict[str, Any]) -> None:
    """Take our widgets out of a notebook, in place. Their pictures stay, with a note.

    A saved widget would reopen as "model not found".
    """
    for cell in notebook.get("cells", []):
        outputs = cell.get("outputs", [])
        ours = [each for each in outputs if each.get("metadata", {}).get(HAS_A_STILL)]
        widgets = [each for each in ours if WIDGET in each["data"]]
        for output in widgets:
            del output["data"][WIDGET]
            if "image/png" not in output["data"]:  # its picture is the next output
                outputs.remove(output)
        if widgets:
            note = {"output_type": "display_data", "data": {"text/markdown": _NOTE}, "metadata": {}}
            outputs.append(note)


def renew_text_twin(notebook: Path) -> None:
    """Pass on to a notebook's text twin the edits that were made without jupytext, as in VS Code.

    jupytext refuses to open a notebook that is newer than its twin. The twin may have had edits of
    its own, so it is kept under another name.
    """
    twin = notebook.parent / "text" / f"{notebook.stem}.md"
    if notebook.suffix != ".ipynb" or not (notebook.is_file() and twin.is_file()):
        return
    edited_at = notebook.stat().st_mtime
    if edited_at <= twin.stat().st_mtime:
        return
    import jupytext

    edited = jupytext.read(notebook)
    if "text//md" not in edited.metadata.get("jupytext", {}).get("formats", ""):
        return
    if _sources(edited) != _sources(jupytext.read(twin)):
        backups = (twin.with_name(f"{twin.name}.before-{n}") for n in itertools.count(1))
        twin.rename(next(path for path in backups if not path.exists()))
        jupytext.write(edited, twin, fmt="md")
    os.utime(twin, (edited_at, edited_at))


def _sources(notebook: Any) -> list[str]:
    return [cell.source.strip() for cell in notebook.cells]


def _before_saving(model: dict[str, Any], **others: Any) -> None:
    """Leave out the live widgets, which could not be shown without their kernel."""
    if model.get("type") == "notebook" and model.get("content"):
        keep_only_stills(model["content"])


def _attach_to(server: Any) -> None:
    """Hook into the server's saving and opening of notebooks."""
    manager = server.contents_manager
    manager.register_pre_save_hook(_before_saving)
    get = manager.get

    def get_with_its_twin_renewed(path: str, *arguments: Any, **options: Any) -> Any:
        # The server has a hook for saving, but none for opening. Its own `_get_os_path` refuses
        # a path that leaves its folder.
        if path.endswith(".ipynb") and hasattr(manager, "_get_os_path"):
            try:
                renew_text_twin(Path(manager._get_os_path(path.strip("/"))))
            except (OSError, ValueError) as error:  # jupytext will tell the user what is wrong
                server.log.warning("The text twin of %s was not renewed: %s", path, error)
        return get(path, *arguments, **options)

    manager.get = get_with_its_twin_renewed


def _load_jupyter_server_extension(server: Any) -> None:
    """Jupyter calls this. We wait until jupytext has put its own manager of files in place."""
    from tornado.ioloop import IOLoop

    # Not yet: jupytext, which may load after us, replaces the contents manager.
    IOLoop.current().add_callback(_attach_to, server)


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]
