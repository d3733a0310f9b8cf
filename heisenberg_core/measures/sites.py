"""Each site's magnetisation and temperature, which both kinds of steady state record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validation as check
from ..compiled import lattice
from ..engine.jobs import Arrays
from ..estimate import Estimate
from ..models.model import Row
from .measure import Run, columns


def checked_option(model: Any, sites: Any) -> bool | None:
    """The option as a job keeps it: True only where it adds to what is recorded anyway."""
    if sites is not None and not isinstance(sites, bool | np.bool_):
        raise TypeError(f"sites must be True or False, got {sites!r}")
    return True if sites and model.plain else None


def new_sums(job: Any) -> Arrays:
    wanted = job.sites or not job.model.plain
    return {"site_sums": lattice.zeros(5, job.model.L)} if wanted else {}


def totals(model: Any, state: Arrays) -> Arrays:
    if "site_sums" not in state:
        return {}
    sums = lattice.by_site(state["site_sums"], model.L + 1)[1:]
    return {"site_sums": np.roll(sums, 1 - model.bath_spins, axis=0)}  # a ring's row 0 is site L


@dataclass(frozen=True, kw_only=True, repr=False)
class RunWithSites(Run):
    site_means: Estimate | None = None  # [site, 5]: S, then |S×B|² and S·B in the model's unit

    def _sites(self, name: str) -> Estimate:
        if self.site_means is None:
            raise ValueError(f"a run of the plain chain has {name} only if made with sites=True")
        return self.site_means

    @property
    def magnetisation(self) -> Estimate:
        """⟨S⟩ as [site, 3], for the L spins of the chain itself."""
        return self._sites("magnetisation")[:, :3]

    @property
    def site_temperature(self) -> Estimate:
        """⟨|S×B|²⟩ / 2⟨S·B⟩ at each of the L spins, which is T in equilibrium for any H.

        It is 1/T that has Gaussian errors. Where that is within them of zero, T may have any sign.
        """
        means = self._sites("site_temperature")
        with np.errstate(divide="ignore", invalid="ignore"):  # a site in no field has none
            return means[:, 3] / means[:, 4] * (self.model.unit / 2)

    def site_columns(self) -> Row:
        if self.site_means is None:
            return {}
        spin = {f"S{axis}": self.magnetisation[:, i] for i, axis in enumerate("xyz")}
        return columns(site_temperature=self.site_temperature, **spin)


def pick(correlations: Estimate, l: int, r: int) -> Estimate:
    return correlations[..., check.integer("l", l, 1, 2) - 1, check.integer("r", r, 1, 3) - 1]
