"""What the kernels tally for both kinds of steady state: pairs of spins, and single sites."""

import warnings
from dataclasses import dataclass

import numpy as np

from .. import validation as check
from ..compiled import lattice
from ..models.interfaces import WithTallies
from ..models.model import Has, Row
from ..statistics.estimate import Estimate, normal_score
from ..validation import Arrays
from .blocks import per_sample
from .measure import Measure
from .result import Run, columns

# S, |S×B|² and S·B; and the curvature and the squared slope of `tally_turns`
_ROWS = {"site_sums": 5, "turn_sums": 2}
_ALL_ROWS = sum(_ROWS.values())


def check_sites_option(sites: object) -> None:
    if sites is not None and not isinstance(sites, bool | np.bool_):
        raise TypeError(f"sites must be True or False, got {sites!r}")


class MeasureWithSites(Measure):
    """Sites are recorded on request, and always where a bond's energy gives no temperature."""

    model: WithTallies
    sites: bool | None

    bulky = tuple(_ROWS)
    unused_options = ("target_error", "correlation_window")

    def __post_init__(self) -> None:
        check_sites_option(self.sites)
        # The option is in a run's name only where it adds to what is recorded anyway.
        check.assign(self, sites=True if self.sites and not self._sites_anyway else None)

    @property
    def _sites_anyway(self) -> bool:
        """Whether sites are recorded unasked, since they are the only thermometer."""
        return Has.EXACT_EQUILIBRIUM not in self.model.has

    @property
    def _with_sites(self) -> bool:
        return bool(self.sites or self._sites_anyway)

    @property
    def tally_interval(self) -> int:
        """Steps between samples of C_lr, which takes a time of about 4/|K| to forget its value."""
        memory = max(4 / abs(self.model.unit) / self.model.dt, 16 if self._sites_anyway else 2)
        return int(max(1, min(round(min(memory, 32)), self.steps // 64)))

    @property
    def state_bytes(self) -> float:
        return super().state_bytes + 8 * _ALL_ROWS * self.model.L * self._with_sites

    @property
    def totals_bytes(self) -> float:
        return 4 * _ALL_ROWS * self.model.L * self._with_sites

    def _new_site_sums(self) -> Arrays:
        """Empty sums in the kernel's layout, if sites are recorded."""
        rows = _ROWS if self._with_sites else {}
        return {name: lattice.zeros(count, self.model.L) for name, count in rows.items()}

    def _site_totals(self, state: Arrays) -> Arrays:
        """The kernel's sums as [site, row]."""
        totals = {}
        for name in _ROWS.keys() & state.keys():
            sums = lattice.by_site(state[name], self.model.L + 1, np.float32)[1:]
            # A ring's row 0 is the lattice's site L.
            totals[name] = np.roll(sums, 1 - self.model.bath_spins, axis=0)
        return totals

    def _site_means(self, record: Arrays, name: str = "site_sums") -> Estimate | None:
        """The mean per sample of one of those sums, if the record has it."""
        if name not in record:
            return None
        return self.average(record, per_sample(record[name], record["edges"], self.tally_interval))


@dataclass(frozen=True, kw_only=True, repr=False)
class RunWithSites(Run):
    site_means: Estimate | None = None  # [site, 5]: S, then |S×B|² and S·B in the model's unit
    _turn_means: Estimate | None = None  # [site, 2]. Runs stored by release 0.3 or older lack it.

    def _sites(self, name: str) -> Estimate:
        """The means of the sites, or an error that says how to get the quantity `name`."""
        if self.site_means is None:
            raise ValueError(f"a run of this model has {name} only if made with sites=True")
        return self.site_means

    @property
    def magnetisation(self) -> Estimate:
        """⟨S⟩ as [site, 3], for the L spins of the chain itself."""
        return self._sites("magnetisation")[:, :3]

    @property
    def site_beta(self) -> Estimate:
        """The inverse temperature at each of the L spins, which may be negative.

        It is ⟨SˣBˣ + SʸBʸ⟩ / ⟨(S×B)z²⟩, with z along the fields if they share an axis. A turn of
        one spin about that axis keeps the conserved magnetisation, so unlike `site_temperature`
        this holds whatever its chemical potential is.
        """
        self._sites("site_beta")
        if self._turn_means is None:
            raise ValueError(
                "this run was stored by an earlier release, without the sums for site_beta. Run it "
                f"again: hc.steady_state(run.model, {self.steps}, {self.burn_in}, {self.replicas}, "
                "sites=True), or the same sweep with another seed or in another store"
            )
        with np.errstate(divide="ignore", invalid="ignore"):  # a site in no field has none
            return self._turn_means[:, 0] / self._turn_means[:, 1] / self.model.unit

    @property
    def site_temperature(self) -> Estimate:
        """⟨|S×B|²⟩ / 2⟨S·B⟩ at each of the L spins, which is T in a Gibbs state of any H.

        It fails, and warns, where fields along one axis conserve a magnetisation that is out of
        equilibrium, as between unequal baths. Use `site_beta` there.

        It is 1/T that has Gaussian errors. Where that is within them of zero, T may have any sign.
        """
        means = self._sites("site_temperature")
        if self.model._spin_carries_heat and self._is_off_the_gibbs_state(means):
            warnings.warn(
                f"site_temperature is not the temperature of {self.model!r}: its fields conserve a "
                "magnetisation, which is out of equilibrium. Use site_beta.",
                stacklevel=2,
            )
        with np.errstate(divide="ignore", invalid="ignore"):  # a site in no field has none
            return means[:, 3] / means[:, 4] * (self.model.unit / 2)

    def _is_off_the_gibbs_state(self, means: Estimate) -> bool:
        """Unequal baths say so, and otherwise the two thermometers have to disagree."""
        if Has.BATHS in self.model.has and len(set(self.model.bath_temperatures)) > 1:
            return True
        if self._turn_means is None:
            return False
        sums = means.sum(axis=0)
        turns = self._turn_means.sum(axis=0)
        gap = 2 * sums[4] / sums[3] - turns[0] / turns[1]
        matters = abs(gap.value) > 0.02 * abs(turns.value[0] / turns.value[1])
        return bool(matters and abs(normal_score(gap.value, gap.error, gap.dof)) > 4)

    def site_columns(self) -> Row:
        if self.site_means is None:
            return {}
        spin = {f"S{axis}": self.magnetisation[:, i] for i, axis in enumerate("xyz")}
        beta = {} if self._turn_means is None else {"site_beta": self.site_beta}
        return columns(site_temperature=self.site_temperature, **spin, **beta)


def pick(correlations: Estimate, l: int, r: int) -> Estimate:
    return correlations[..., check.integer("l", l, 1, 2) - 1, check.integer("r", r, 1, 3) - 1]
