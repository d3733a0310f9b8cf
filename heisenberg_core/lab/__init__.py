"""What the notebooks share: pictures, explorers and tables. The core never imports it."""

from .claims import Claim, agrees, markdown_table, verdicts
from .explorer import Explorer
from .pictures import Picture
from .plots import band, correlations, points, profile, theory_line
from .sliders import choice_slider, dt_slider, size_slider, temperature_slider

__all__ = [
    "Claim",
    "Explorer",
    "Picture",
    "agrees",
    "band",
    "choice_slider",
    "correlations",
    "dt_slider",
    "markdown_table",
    "points",
    "profile",
    "size_slider",
    "temperature_slider",
    "theory_line",
    "verdicts",
]
