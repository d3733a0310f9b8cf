"""The equilibrium of XXZ chains, from the transfer operator in cos θ on a Gauss-Legendre grid.

With all fields along z, the azimuth between two neighbours integrates to a Bessel function.
"""

import math
from functools import lru_cache

import numpy as np

from .validation import Array

COLDEST = 1e-4  # T over the largest energy of a site; the grid grows as its inverse square root
_WEAK = 1e-9  # a field over T that the eigenvalues can hardly show


@lru_cache(maxsize=16)
def _grid(points: int) -> tuple[Array, Array]:
    """The points and weights of Gauss-Legendre quadrature."""
    from scipy.special import roots_legendre

    return roots_legendre(points)


def _points(stiffness: float) -> int:
    """How many points resolve a kernel that is as narrow as 1/√stiffness."""
    return 2 * (10 + math.ceil(3 * math.sqrt(stiffness)))


def _bond(beta: float, K: float, A: float, h: float, points: int) -> tuple[Array, Array, Array]:
    """For each pair of cosines: the weight, and the mean and variance of the bond's energy."""
    from scipy.special import i0e, i1e

    z, weights = _grid(points)
    across = abs(K) * np.sqrt(np.outer(1 - z * z, 1 - z * z))
    along = K * A * np.outer(z, z) + h * np.add.outer(z, z) / 2
    x = np.maximum(beta * across, 1e-100)
    exponent = x + beta * along
    bessel = i0e(x)
    cosine = i1e(x) / bessel
    weight = np.exp(exponent - exponent.max()) * bessel * np.sqrt(np.outer(weights, weights))
    return weight, -along - across * cosine, across**2 * (1 - cosine / x - cosine**2)


def uniform_chain(beta: float, K: float, A: float, h: float) -> tuple[float, float, float]:
    """The energy, the magnetisation and the variance of the energy, per site."""
    points = _points(beta * (abs(K) * max(abs(A), 1) + abs(h)))
    weight, mean, variance = _bond(beta, K, A, h, points)
    z = _grid(points)[0]
    half = points // 2
    if abs(beta * h) < _WEAK and h:
        zero_field_energy, _, zero_field_variance = uniform_chain(beta, K, A, 0.0)
        magnetisation = _weak_response(_bond(beta, K, A, 0.0, points)[0], z, beta * h)
        return zero_field_energy - h * magnetisation, magnetisation, zero_field_variance
    # Without a field, only even functions of cos θ count. A cold easy axis has an odd one with
    # the same eigenvalue to round-off, which would mix in.
    basis = np.eye(points) if h else (np.eye(points) + np.eye(points)[::-1])[:, :half] / 2**0.5
    values, vectors = np.linalg.eigh(basis.T @ weight @ basis)
    vectors = basis @ vectors
    weight = weight / values[-1]
    top = vectors[:, -1]
    energy = top @ (weight * mean) @ top
    overlaps = top @ (weight * (mean - energy)) @ vectors[:, :-1]
    own = top @ (weight * (variance + (mean - energy) ** 2)) @ top
    shared = 2 * (overlaps**2 / (1 - values[:-1] / values[-1])).sum()
    return energy, (top**2 @ z) if h else 0.0, own + shared


def _weak_response(weight: Array, z: Array, beta_h: float) -> float:
    """The magnetisation, from how the field mixes the top even state with each odd one.

    For a cold easy axis the first gap is far below round-off, so it comes from an identity.
    """
    half = len(z) // 2
    same = weight[half:, half:]
    across = weight[half:, half - 1 :: -1]
    evens, even = np.linalg.eigh(same + across)
    odds, odd = np.linalg.eigh(same - across)
    top = np.abs(even[:, -1])
    partner = np.abs(odd[:, -1])
    gaps = 1 - odds / evens[-1]
    if gaps[-1] < 1e-6:
        for _ in range(200):  # positive matrices give the tiny tails their digits
            top = (same + across) @ top / evens[-1]
            partner = (same - across) @ partner / odds[-1]
        gaps[-1] = 2 * (top @ across @ partner) / (top @ partner) / evens[-1]
    moments = (top * z[half:]) @ odd
    return float((moments**2 * beta_h * (2 - gaps) / np.hypot(gaps, 2 * moments * beta_h)).sum())


def decay_rates(beta: float, K: float, A: float) -> tuple[float, float]:
    """The inverse correlation lengths of the spin along z and across it, without a field."""
    from scipy.special import i0e, i1e

    points = _points(beta * abs(K) * max(abs(A), 1))
    weight = _bond(beta, K, A, 0.0, points)[0]
    sines = np.sqrt(1 - _grid(points)[0] ** 2)
    x = beta * abs(K) * np.outer(sines, sines)
    *_, along, top = np.sort(np.abs(np.linalg.eigvalsh(weight)))
    across = np.abs(np.linalg.eigvalsh(weight * i1e(x) / i0e(x))).max()
    return -math.log(max(along / top, 1e-9)), -math.log(max(across / top, 1e-9))


def ring_variance(beta: float, couplings: Array, A: float) -> float:
    """Var H of a ring without fields that is much longer than its correlation length."""
    points = _points(beta * np.abs(couplings).max() * max(abs(A), 1))
    bond = lru_cache(maxsize=4)(lambda K: _bond(beta, K, A, 0.0, points))
    # The weight of each cosine of the last spin, times 1, the energy so far, and its square.
    # A first lap forgets the open end, and a second adds what one lap is worth.
    weight = np.sqrt(_grid(points)[1])
    first = np.zeros(points)
    second = np.zeros(points)
    variances = []
    for _ in range(2):
        for K in couplings:
            step, mean, variance = bond(K)
            # Measuring the energy from its mean so far keeps the digits.
            mean = mean - (first @ step + weight @ (step * mean)).sum() / (weight @ step).sum()
            second = (
                second @ step + 2 * first @ (step * mean) + weight @ (step * (variance + mean**2))
            )
            first = first @ step + weight @ (step * mean)
            weight = weight @ step
            weight, first, second = (each / weight.sum() for each in (weight, first, second))
        variances.append(second.sum())
    return variances[1] - variances[0]
