"""What explorers and players share: sliders over a picture, served on the kernel's own thread."""

import asyncio
import html
import sys
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets
import traitlets

from .jupyter import HAS_A_STILL
from .style import DPI

# ipywidgets gives a widget the class "disconnected" once its kernel is gone.
_PAGE_STYLE = """<style>
.hc-panel .widget-hslider {flex: 1 0 auto; width: auto; max-width: 460px; margin-right: 8px}
.hc-panel .widget-hslider .widget-label {width: auto; flex: none}
.hc-panel .widget-hslider .slider-container {min-width: 205px}
.hc-panel .widget-hslider .widget-readout {min-width: 0; width: 3.6em; flex: none; text-align: left}
.hc-panel .widget-html-content {line-height: 1.45}
.hc-gone {display: none; color: var(--jp-error-color1, red)}
.jupyter-widgets-disconnected .hc-gone {display: block}
.hc-panel.jupyter-widgets-disconnected .widget-hbox {opacity: 0.35; pointer-events: none}
</style><b class="hc-gone">The kernel has restarted. Run this cell again to use the sliders.</b>"""
_BUTTON = {"width": "auto", "min_width": "6.5em"}


class _Image(ipywidgets.Image):
    # The browser side of ipywidgets 8 fails on a tooltip, unless there is a description to look at.
    description = traitlets.Unicode().tag(sync=True)


class Panel(ipywidgets.VBox):
    def __init__(
        self, sliders: dict[str, Any], width: float, buttons: list[Any], *below: Any
    ) -> None:
        for name, slider in sliders.items():
            if not (isinstance(slider, ipywidgets.Widget) and slider.has_trait("value")):
                raise TypeError(
                    f"{name} must be a slider, such as lab.size_slider(100) or "
                    f"lab.choice_slider({name!r}, [1, 2, 3], 1), got {slider!r}"
                )
        self.sliders, self._on_move = sliders, self._callback(self._moved)
        self.error: Exception | None = None
        # A fixed shape, so that the page does not jump when a picture is swapped in.
        shape = {"width": f"{width * DPI:.0f}px", "max_width": "100%", "object_fit": "contain"}
        shape |= {"max_height": "max(380px, 100vh - 370px)", "object_position": "left"}
        self.image = _Image(format="png", layout=shape)
        self.status = ipywidgets.HTML(layout={"min_height": "3.2em"})
        rows = (
            ipywidgets.HBox(row, layout={"flex_flow": "row wrap"})
            for row in (list(sliders.values()), buttons)
        )
        super().__init__([ipywidgets.HTML(_PAGE_STYLE), *rows, self.image, self.status, *below])
        self.add_class("hc-panel")
        self._close_with_its_cell()
        for slider in sliders.values():
            slider.observe(self._on_move, "value")
        self._own_widgets = [*self.children, *buttons]

    def _close_with_its_cell(self) -> None:
        """When the cell runs again its output is gone, and nobody could stop this panel."""
        shell = sys.modules["IPython"].get_ipython()  # which ipywidgets has imported
        request = shell.get_parent() if hasattr(shell, "get_parent") else {}
        if request.get("msg_type") != "execute_request":
            return
        cell, code = request["metadata"].get("cellId"), request["content"]["code"]

        def before_a_cell(info: Any) -> None:
            if getattr(info, "cell_id", None) == cell if cell else info.raw_cell == code:
                self.close()

        shell.events.register("pre_run_cell", before_a_cell)
        self._forget_cell = lambda: shell.events.unregister("pre_run_cell", before_a_cell)

    def close(self) -> None:
        """ipywidgets keeps every open widget, and through its callbacks the panel and its runs."""
        if forget_cell := self.__dict__.pop("_forget_cell", None):
            forget_cell()
        if widgets := self.__dict__.pop("_own_widgets", []):
            for slider in self.sliders.values():
                slider.unobserve(self._on_move, "value")
        for widget in widgets:
            widget.close()
        super().close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.sliders)})"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """The widget, and its picture for wherever widgets do not run."""
        data, metadata = self._still()
        widget = getattr(super(), "_repr_mimebundle_", dict)(**options)  # ipywidgets 7 has none
        return {**widget, **data}, metadata | {HAS_A_STILL: True}

    def _still(self) -> tuple[dict[str, Any], dict[str, Any]]:
        raise NotImplementedError

    def _moved(self) -> None:
        raise NotImplementedError

    def _values(self) -> dict[str, Any]:
        return {name: slider.value for name, slider in self.sliders.items()}

    def _fail(self, error: Exception) -> None:
        self.error = error
        message = html.escape(f"{type(error).__name__}: {error}")
        self.status.value = f"<b style='color: var(--jp-error-color1, red)'>{message}</b>"

    @staticmethod
    def _callback(action: Callable[[], None]) -> Callable[..., None]:
        """ipykernel 7 may call back on another thread, so hand the action to the kernel's."""
        loop, home = running_loop(), threading.current_thread()

        def call(*event: Any) -> None:
            if loop is None or loop.is_closed() or threading.current_thread() is home:
                action()
            else:
                loop.call_soon_threadsafe(action)

        return call

    def _button(self, description: str, icon: str, action: Callable[[], None]) -> Any:
        button = ipywidgets.Button(description=description, icon=icon, layout=_BUTTON)
        button.on_click(self._callback(action))
        return button

    def _toggle(self, description: str, icon: str, tooltip: str, action: Callable[[], None]) -> Any:
        button = ipywidgets.ToggleButton(
            description=description, icon=icon, tooltip=tooltip, layout=_BUTTON
        )
        button.observe(self._callback(action), "value")
        return button


def running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
