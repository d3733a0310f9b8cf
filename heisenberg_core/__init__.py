"""The classical Heisenberg chain under odd-even precession (DTOE), after arXiv:1206.2827."""

from . import theory
from .archive import StoreError
from .baths import Bath
from .bond_chain import BondChain
from .chain import OpenChain
from .jobs import NotSteadyWarning
from .ring import Ring, evolve
from .runner import SweepError
from .statistics import Estimate, derive
from .store import StoreWarning, load
from .sweeps import green_kubo, steady_state, sweep
from .theory import (
    correlation,
    correlation_length,
    energy_at,
    heat_capacity,
    inverse_langevin,
    langevin,
    temperature_at,
)
