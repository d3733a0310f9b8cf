"""The steps of a Lattice: `lattice_step` of reference.py, made fast. graph.py has the terms."""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .bath_draws import boltzmann_spin, on_sphere
from .cache import compiled, inlined
from .graph import Graph, Places, field_at, pull, row, set_row
from .layout import set_spins, spins_at
from .packs import WIDTH
from .precession import Motion, precessed
from .row_sums import sum_of_rows
from .vectors import Vector, cross, dot, plus, scaled, unit

# Sites that are gathered before any is turned. A pack that is loaded just after its entries were
# stored one by one has to wait for them.
BLOCK = 128
_SPIN = 0  # the two halves of the scratch array
_FIELD = 1


class Plan(NamedTuple):
    """The stages of one step. Each turns the free sites of a colour, and visits its bath sites."""

    stages: Indices  # [stage, 4]: first place, first bath place, last place + 1, 1 for half a step
    whole: Motion
    half: Motion


class Baths(NamedTuple):
    sides: Indices  # [bath site], in the order of their visits: 0 for the left, 1 for the right
    betas: tuple[float, float]
    chances: tuple[float, float]  # of being redrawn at a visit
    uniforms: Array  # [step, bath site, 3]: for that chance, and for the new direction
    carried: Array  # [1]: half of the heat that the left gave, and half of what the right took


class Watch(NamedTuple):
    """What is recorded at multiples of `every`. An array without rows is left out."""

    every: int
    frames: Array  # [frame, site, 3]
    places: Places  # [site]
    bond_sums: Array  # [bond]
    site_sums: Array  # [place, 7]: S, |S×B|², S·B, and the two sums of `site_beta`
    axis: Vector  # of `site_beta`


# The scratch array is indexed as flat, with constant strides. Otherwise the addresses outnumber the
# registers, and a loop that fetches them from the stack takes twice as long.
@inlined
def _put(scratch: Array, half: int, slot: int, vector: Vector) -> None:
    at = 3 * BLOCK * half + slot
    scratch.flat[at], scratch.flat[at + BLOCK], scratch.flat[at + 2 * BLOCK] = vector


@inlined
def _get(scratch: Array, half: int, slot: int) -> Vector:
    at = 3 * BLOCK * half + slot
    return scratch.flat[at], scratch.flat[at + BLOCK], scratch.flat[at + 2 * BLOCK]


@inlined
def _gather_fields(graph: Graph, spins: Array, first: int, count: int, scratch: Array) -> None:
    """The commonest case, one K and no field, has a loop of its own, which fits the registers."""
    if graph.couplings.shape[1] or len(graph.fields):
        for index in range(count):
            field = field_at(graph, spins, np.uint64(first + index))
            _put(scratch, _FIELD, index, field)
        return
    edges = graph.first_entry[first:]
    for index in range(count):
        start = edges[np.uint64(index)]
        stop = edges[np.uint64(index + 1)]
        neighbours = sum_of_rows(spins, graph.neighbours, start, stop, None)
        _put(scratch, _FIELD, index, scaled(graph.K, neighbours))


@inlined
def _turn(
    graph: Graph, spins: Array, start: int, stop: int, motion: Motion, scratch: Array
) -> None:
    """Let these places precess. Their fields are gathered one by one, and used a pack at a time."""
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        _gather_fields(graph, spins, first, count, scratch)
        for index in range(count):
            _put(scratch, _SPIN, index, row(spins, np.uint64(first + index)))
        for pack in range(0, count, WIDTH):
            before = spins_at(scratch, _SPIN, pack)
            moved = precessed(before, spins_at(scratch, _FIELD, pack), motion)
            set_spins(scratch, _SPIN, pack, moved)
        for index in range(count):
            set_row(spins, np.uint64(first + index), _get(scratch, _SPIN, index))


@inlined
def _visit(graph: Graph, spins: Array, place: int, baths: Baths, step: int, visit: int) -> None:
    """Redraw a bath site in its whole field, or hold it, as chance decides."""
    side = baths.sides[visit]
    chance, height, turns = row(baths.uniforms[step], visit)
    if chance >= baths.chances[side]:
        return
    field = field_at(graph, spins, place)
    drawn = unit(boltzmann_spin(field, baths.betas[side], on_sphere(height, turns)))
    heat = dot(plus(row(spins, place), -1.0, drawn), field)
    baths.carried[0] += (0.5 - side) * heat
    set_row(spins, place, drawn)


@inlined
def _add_bonds(graph: Graph, spins: Array, weight: float, sums: Array) -> None:
    """Add each bond's energy, with this weight."""
    for bond in range(len(sums)):
        entry = graph.bond_entries[bond]
        field = pull(graph, entry, row(spins, graph.neighbours[entry]))
        sums[bond] -= weight * dot(row(spins, graph.bond_places[bond]), field)


@inlined
def _add_sites(graph: Graph, spins: Array, weight: float, axis: Vector, sums: Array) -> None:
    """Add each site's spin and the sums behind its two thermometers, with this weight."""
    for place in range(len(sums)):
        spin = row(spins, place)
        field = field_at(graph, spins, place)
        torque = cross(spin, field)
        set_row(sums, place, plus(row(sums, place), weight, spin))
        sums[place, 3] += weight * dot(torque, torque)
        sums[place, 4] += weight * dot(spin, field)
        sums[place, 5] += weight * (dot(spin, field) - dot(spin, axis) * dot(field, axis))
        sums[place, 6] += weight * dot(torque, axis) ** 2


@compiled
def advance_lattice(
    graph: Graph,
    spins: Array,
    plan: Plan,
    steps: tuple[int, int],
    baths: Baths,
    watch: Watch,
    scratch: Array,
) -> None:
    """Take the steps (first, end). A sample has the weight of all steps since the one before."""
    first, end = steps
    frame = 0
    last_sampled = first
    for step in range(first, end):
        is_due = watch.every > 0 and (step + 1) % watch.every == 0
        is_sampled = len(watch.bond_sums) > 0 and (is_due or step + 1 == end)
        weight = float(step + 1 - last_sampled)
        visit = 0
        for stage in range(len(plan.stages)):
            start, first_bath, stop = row(plan.stages, stage)
            motion = plan.half if plan.stages[stage, 3] else plan.whole
            _turn(graph, spins, start, first_bath, motion, scratch)
            for place in range(first_bath, stop):
                _visit(graph, spins, place, baths, step - first, visit)
                visit += 1
            # As in the chain, a bond's energy is the mean of its values at mid-step and at the end.
            is_middle = stage == (len(plan.stages) - 1) // 2
            if is_sampled and (is_middle or stage == len(plan.stages) - 1):
                _add_bonds(graph, spins, weight / 2, watch.bond_sums)
        if is_sampled:
            _add_sites(graph, spins, weight, watch.axis, watch.site_sums)
            last_sampled = step + 1
        if is_due and frame < len(watch.frames):
            for site in range(len(watch.places)):
                set_row(watch.frames[frame], site, row(spins, watch.places[site]))
            frame += 1
