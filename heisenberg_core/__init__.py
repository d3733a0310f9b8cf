"""The classical Heisenberg chain under odd-even precession (DTOE), after arXiv:1206.2827."""

from . import theory
from .archive import StoreError
from .baths import Bath
from .bond_chain import BondChain
from .chain import OpenChain
from .fits import (
    FitWarning,
    fit_conductivity,
    fit_crossover,
    fit_line,
    fit_slope,
    local_conductivity,
)
from .jobs import NotSteadyWarning
from .live import refine
from .ring import Ring, evolve
from .runner import SweepError
from .statistics import Estimate, derive
from .store import StoreWarning, load
from .sweeps import green_kubo, steady_state, sweep
from .tables import table
from .theory import (
    correlation,
    correlation_length,
    energy_at,
    heat_capacity,
    inverse_langevin,
    langevin,
    temperature_at,
)

__all__ = [
    "Bath",
    "BondChain",
    "Estimate",
    "FitWarning",
    "NotSteadyWarning",
    "OpenChain",
    "Ring",
    "StoreError",
    "StoreWarning",
    "SweepError",
    "correlation",
    "correlation_length",
    "derive",
    "energy_at",
    "evolve",
    "fit_conductivity",
    "fit_crossover",
    "fit_line",
    "fit_slope",
    "green_kubo",
    "heat_capacity",
    "inverse_langevin",
    "langevin",
    "load",
    "local_conductivity",
    "refine",
    "steady_state",
    "sweep",
    "table",
    "temperature_at",
    "theory",
]
