"""The module paths of release 0.1, which programs import and pickled runs name."""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "archive": "engine.archive",
    "baths": "models.baths",
    "bond_chain": "measures.profile models.bond_chain",
    "chain": "measures.profile models.chain",
    "fits": "analysis.fits",
    "jobs": "measures.measure engine.replicas engine.jobs",
    "kernels": "compiled.layout compiled.precession compiled.tallies compiled.bath_draws "
    "compiled.starts compiled.rings compiled.chains",
    "kinds": "measures.measure",
    "kubo": "measures.kubo",
    "lattice": "compiled.lattice",
    "live": "calls",
    "progress": "engine.progress",
    "relaxation": "measures.steadiness models.relaxation",
    "ring": "measures.trajectory measures.correlations models.ring",
    "runner": "engine.runner",
    "scheduler": "engine.scheduler",
    "simd": "compiled.packs",
    "starts": "models.starts",
    "statistics": "measures.steadiness estimate",
    "store": "calls engine.store",
    "sweeps": "calls",
    "tables": "analysis.tables",
}


def add_old_paths(package: ModuleType) -> None:
    for old, new in _MOVED.items():
        homes = [importlib.import_module(f".{name}", package.__name__) for name in new.split()]
        module = homes[0] if len(homes) == 1 else ModuleType(f"{package.__name__}.{old}")
        for home in homes:
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
        sys.modules[f"{package.__name__}.{old}"] = module
        setattr(package, old, module)
