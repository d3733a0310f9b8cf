"""An extension of Jupyter's server, which saves each live figure as its picture.

A saved widget would reopen as "model not found". The server imports this folder under the name
`heisenberg_jupyter`, and so does not wait for numba.
"""

from typing import Any

HAS_A_STILL = "heisenberg_core"  # in the metadata of our own outputs
_WIDGET = "application/vnd.jupyter.widget-view+json"
_NOTE = "*Run this notebook in JupyterLab to get sliders for this picture.*"


def keep_only_stills(notebook: dict[str, Any]) -> None:
    """Take our widgets out of a notebook, in place. Their pictures stay, each with a note."""
    for outputs in (cell.get("outputs", []) for cell in notebook.get("cells", [])):
        ours = [each for each in outputs if each.get("metadata", {}).get(HAS_A_STILL)]
        if [each for each in ours if each["data"].pop(_WIDGET, None)]:
            note = {"output_type": "display_data", "data": {"text/markdown": _NOTE}, "metadata": {}}
            outputs.append(note)


def _before_saving(model: dict[str, Any], **others: Any) -> None:
    if model.get("type") == "notebook" and model.get("content"):
        keep_only_stills(model["content"])


def _load_jupyter_server_extension(server: Any) -> None:
    from tornado.ioloop import IOLoop

    # Not yet: jupytext, which may load after us, replaces the contents manager.
    IOLoop.current().add_callback(
        lambda: server.contents_manager.register_pre_save_hook(_before_saving)
    )


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]
