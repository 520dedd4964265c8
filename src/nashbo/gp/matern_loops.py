"""Compiled loops for the separable Matérn correlation of smoothness ν = 3/2, 5/2 or 9/2.

With r_j = √(2ν) |x_j - x'_j| / ℓ_j, it is Π_j P(r_j) · exp(-Σ_j r_j) for a polynomial P. Each
coordinate is first warped, which lets a cost change faster near one of its bounds than near the
other. `stretched` does both the warping and the scaling.
"""

import math

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled

Polynomial = tuple[float, float, float]
# P(r) = 1 + r + a r² + b r³ + c r⁴, by smoothness.
POLYNOMIALS = {1.5: (0.0, 0.0, 0.0), 2.5: (1 / 3, 0.0, 0.0), 4.5: (3 / 7, 2 / 21, 1 / 105)}

_VECTORISE = {"reassoc", "contract", "arcp", "nnan", "nsz"}
_HUGE = 1e290  # caps the product where the exponential has long since underflowed
_FARTHEST = 350.0  # of a stretched coordinate, whose exponential squared must be finite


def stretched(points: Array, skews: Array, rates: Array) -> Array:
    """rate · w(x), where w keeps 0 and 1 in place and multiplies the odds of x by the skew.

    Outside [0, 1], where calls lie after the bounds were narrowed, it goes on straight.
    """
    return _stretched(np.ascontiguousarray(points, float), skews, rates)


@compiled(nogil=True)
def _stretched(points: Array, skews: Array, rates: Array) -> Array:
    result = np.empty(points.shape)
    for a in range(len(points)):
        for j in range(len(rates)):
            inside = min(max(points[a, j], 0.0), 1.0)
            shrink = 1 / (1 + (skews[j] - 1) * inside)
            beyond = (points[a, j] - inside) * shrink
            result[a, j] = rates[j] * skews[j] * shrink * (inside + beyond)
    return result


@compiled(fastmath=_VECTORISE, inline="always")
def _value(r: float, p: Polynomial) -> float:
    return 1.0 + r * (1.0 + r * (p[0] + r * (p[1] + r * p[2])))


@compiled(fastmath=_VECTORISE, inline="always")
def _fall(r: float, p: Polynomial) -> float:
    """(P - P') / r, which gives the slope of P(r) exp(-r)."""
    return 1 - 2 * p[0] + r * (p[0] - 3 * p[1] + r * (p[1] - 4 * p[2] + r * p[2]))


@compiled(fastmath=_VECTORISE, error_model="numpy", inline="always")
def _multiply(row: Array, here: float, there: Array, p: Polynomial) -> None:
    """exp(-|x - y|) is the lesser of eˣ e⁻ʸ and eʸ e⁻ˣ, so no pair needs an exponential."""
    here = min(max(here, -_FARTHEST), _FARTHEST)
    up = math.exp(here)
    down = 1 / up
    for k in range(len(row)):
        row[k] *= _value(abs(here - there[0, k]), p) * min(up * there[2, k], down * there[1, k])


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _correlation(a: Array, b: Array, p: Polynomial) -> Array:
    """A player's moves share most coordinates, whose factors are worked out once."""
    (m, d), n = a.shape, len(b)
    result, there, shared = np.empty((m, n)), np.empty((d, 3, n)), np.empty(n)
    varies = np.empty(d, np.bool_)
    for k in range(n):
        shared[k] = 1.0
        for j in range(d):
            there[j, 0, k] = min(max(b[k, j], -_FARTHEST), _FARTHEST)
            there[j, 1, k] = math.exp(there[j, 0, k])
            there[j, 2, k] = 1 / there[j, 1, k]
    for j in range(d if m else 0):
        varies[j] = False
        for row in range(m):
            varies[j] |= a[row, j] != a[0, j]
        if not varies[j]:
            _multiply(shared, a[0, j], there[j], p)
    for row in range(m):
        for k in range(n):
            result[row, k] = shared[k]
        for j in range(d):
            if varies[j]:
                _multiply(result[row], a[row, j], there[j], p)
    return result


def correlation(a: Array, b: Array, smoothness: float) -> Array:
    """ρ = Π_j P(r_j) exp(-r_j), between stretched points: rows of a × rows of b."""
    return _correlation(np.ascontiguousarray(a), np.ascontiguousarray(b), POLYNOMIALS[smoothness])


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def log_gradients(columns: Array, rates: Array, weights: Array, p: Polynomial) -> Array:
    """Σ_ab weights_ab ∂ log ρ_ab by each log length (row 0) and each log skew (row 1).

    The weights are symmetric, and `columns` holds the stretched points as d × n.
    """
    gradient, moves = np.zeros((2, len(columns))), np.empty(columns.shape)
    for j in range(len(columns)):
        for a in range(len(weights)):  # how each point moves with the log skew
            w = columns[j, a] / rates[j]
            moves[j, a] = rates[j] * (w * (1 - w) if 0 <= w <= 1 else min(w, 1 - w))
    for a in range(len(weights)):
        row = weights[a]
        for j in range(len(columns)):
            there, moved, by_length, by_skew = columns[j], moves[j], 0.0, 0.0
            for b in range(a):
                gap = there[a] - there[b]
                term = row[b] * gap * _fall(abs(gap), p) / _value(abs(gap), p)
                by_length += term * gap
                by_skew -= term * (moved[a] - moved[b])
            gradient[0, j] += 2.0 * by_length
            gradient[1, j] += 2.0 * by_skew
    return gradient


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def sum_derivatives(
    points: Array, skews: Array, rates: Array, columns: Array, weights: Array, p: Polynomial
) -> tuple[Array, Array]:
    """The gradients and Hessians, at plain points, of x ↦ Σ_n weights_n ρ(x, columns[:, n])."""
    (m, d), n = points.shape, len(weights)
    gradients, hessians = np.empty((m, d)), np.empty((m, d, d))
    first, second = np.empty((d, n)), np.empty((d, n))  # of each factor, over its value
    terms, totals = np.empty(n), np.empty(n)
    for a in range(m):
        for b in range(n):
            terms[b], totals[b] = 1.0, 0.0
        for j in range(d):
            shrink = 1 / (1 + (skews[j] - 1) * points[a, j])
            here = rates[j] * skews[j] * points[a, j] * shrink
            rate = rates[j] * skews[j] * shrink**2
            curl = -2 * (skews[j] - 1) * shrink
            for b in range(n):
                gap = here - columns[j, b]
                r = abs(gap)
                value, fall = _value(r, p), _fall(r, p)
                turn = p[0] - 3 * p[1] + r * (2 * p[1] - 8 * p[2] + 3 * r * p[2])
                first[j, b] = -rate * gap * fall / value
                curvature = rate * rate * ((r - 1) * fall - r * turn) / value
                second[j, b] = curvature + curl * first[j, b]
                terms[b] = min(terms[b] * value, _HUGE)
                totals[b] -= r
        for b in range(n):
            terms[b] = weights[b] * (terms[b] * np.exp(totals[b]))
        for j in range(d):
            slope = curvature = 0.0
            for b in range(n):
                slope += terms[b] * first[j, b]
                curvature += terms[b] * second[j, b]
            gradients[a, j], hessians[a, j, j] = slope, curvature
            for k in range(j):
                cross = 0.0
                for b in range(n):
                    cross += terms[b] * first[j, b] * first[k, b]
                hessians[a, j, k] = hessians[a, k, j] = cross
    return gradients, hessians
