"""The paper's update rules, written the slow and obvious way, to check the kernels against."""

import numpy as np


def random_spins(L, rng):
    spins = rng.normal(size=(L, 3))
    return spins / np.linalg.norm(spins, axis=1, keepdims=True)


def euler(spin, field, dt):
    return spin + dt * np.cross(spin, field)


def precess(spin, field, dt):
    strength = np.linalg.norm(field)
    if strength == 0:
        return spin
    axis, angle = field / strength, strength * dt
    return (
        spin * np.cos(angle)
        + np.cross(spin, axis) * np.sin(angle)
        + (spin @ axis) * axis * (1 - np.cos(angle))
    )


def ring_step(spins, dt, scheme, K):
    L = len(spins)
    move = euler if "euler" in scheme else precess
    groups = [range(L)] if scheme in ("euler", "precession") else [range(0, L, 2), range(1, L, 2)]
    for group in groups:
        old, spins = spins, spins.copy()
        for i in group:
            spins[i] = move(old[i], K * (old[i - 1] + old[(i + 1) % L]), dt)
    return spins


def bond_energies(spins, K):
    return -K * np.sum(spins[:-1] * spins[1:], axis=1)


def ring_energy(spins, K=1.0):
    return bond_energies(np.vstack([spins, spins[:1]]), K).mean()


def open_chain_step(spins, dt, K, new_left, new_right):
    """Update sites 0..L+1 in place. Returns the step's current and its bond energies."""
    L = len(spins) - 2
    moved, energy = 0.0, np.zeros(L + 1)
    for parity in (0, 1):
        for i in range(parity, L + 2, 2):
            if i in (0, L + 1):
                spins[i] = new_left if i == 0 else new_right
                continue
            before = -K * spins[i] @ spins[i + 1]
            spins[i] = precess(spins[i], K * (spins[i - 1] + spins[i + 1]), dt)
            moved += -K * spins[i] @ spins[i + 1] - before
        energy += bond_energies(spins, K) / 2
    return moved / L, energy


def ring_step_transport(spins, dt, K):
    """One DTOE step in place. Returns the energy that it moved to the right."""
    L, moved = len(spins), 0.0
    for i in [*range(0, L, 2), *range(1, L, 2)]:
        right = spins[(i + 1) % L]
        before = spins[i] @ right
        spins[i] = precess(spins[i], K * (spins[i - 1] + right), dt)
        moved += -K * (spins[i] @ right - before)
    return moved


def general_fields(spins, K, anisotropy, field):
    """On a ring, where K[i] joins rows i and i + 1."""
    K, pulled = np.asarray(K)[:, None], spins * [1, 1, anisotropy]
    return K * np.roll(pulled, -1, axis=0) + np.roll(K * pulled, 1, axis=0) + field


def general_energy(spins, K, anisotropy, field):
    return -(spins * (general_fields(spins, K, anisotropy, field) + field)).sum() / 2


def general_half_step(spins, side, dt, **terms):
    spins, fields = spins.copy(), general_fields(spins, **terms)
    for i in range(side, len(spins), 2):
        spins[i] = precess(spins[i], fields[i], dt)
    return spins
