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
_BLOCK = 1_000_000  # entries of a temporary array
_ROWS = 48  # at a time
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


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _with_exponentials(points: Array) -> Array:
    """x, eˣ and e⁻ˣ, as d × 3 × n. Then exp(-|x - y|) is the lesser of eˣ e⁻ʸ and eʸ e⁻ˣ, so no
    pair needs an exponential."""
    table = np.empty((points.shape[1], 3, len(points)))
    for j in range(len(table)):
        for k in range(len(points)):
            if k and points[k, j] == points[k - 1, j]:
                table[j, 0, k], table[j, 1, k] = table[j, 0, k - 1], table[j, 1, k - 1]
            else:
                table[j, 0, k] = min(max(points[k, j], -_FARTHEST), _FARTHEST)
                table[j, 1, k] = math.exp(table[j, 0, k])
            table[j, 2, k] = 1 / table[j, 1, k]
    return table


@compiled(fastmath=_VECTORISE, error_model="numpy", inline="always")
def _multiply(row: Array, here: Array, a: int, there: Array, j: int, p: Polynomial) -> None:
    """By the factor of coordinate j, between point a of one table and those of another."""
    x, up, down = here[j, 0, a], here[j, 1, a], here[j, 2, a]
    for k in range(len(row)):
        row[k] *= _value(abs(x - there[j, 0, k]), p) * min(
            up * there[j, 2, k], down * there[j, 1, k]
        )


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _correlation(here: Array, there: Array, ends: Array, p: Polynomial, is_gram: bool) -> Array:
    """A player's moves share most coordinates, whose factors are worked out once for some rows."""
    (d, _, m), n = here.shape, there.shape[2]
    result, varies = np.zeros((m, n)), np.empty(d, np.bool_)
    common, product = np.empty(n), np.empty(n)
    for top in range(0, m, _ROWS):
        bottom = min(top + _ROWS, m)
        shared, row = common[: bottom if is_gram else n], product[: bottom if is_gram else n]
        for j in range(d):
            varies[j] = False
            for a in range(top, bottom):
                varies[j] |= here[j, 0, a] != here[j, 0, top]
        for g in range(len(ends) - 1):
            for k in range(len(row)):
                shared[k] = 1.0
            for j in range(ends[g], ends[g + 1]):
                if not varies[j]:
                    _multiply(shared, here, top, there, j, p)
            for a in range(top, bottom):
                for k in range(len(row)):
                    row[k] = shared[k]
                for j in range(ends[g], ends[g + 1]):
                    if varies[j]:
                        _multiply(row, here, a, there, j, p)
                for k in range(len(row)):
                    result[a, k] += row[k]
    for a in range(m if is_gram else 0):
        for b in range(a):
            result[b, a] = result[a, b]
    return result


def correlation(a: Array, b: Array, smoothness: float) -> Array:
    """Between stretched points: rows of a × rows of b."""
    return Correlations(b, smoothness)(a)


class Correlations:
    """ρ = Π_j P(r_j) exp(-r_j) with n fixed stretched points.

    With `ends`, it is the sum of such products over groups of coordinates, of which group g runs
    from ends[g] to ends[g + 1].
    """

    def __init__(self, points: Array, smoothness: float, ends: Array | None = None) -> None:
        self._table = _with_exponentials(np.ascontiguousarray(points))
        self._ends = np.array([0, points.shape[1]]) if ends is None else ends
        self._polynomial = POLYNOMIALS[smoothness]

    def __call__(self, points: Array) -> Array:
        """Of m other stretched points: m × n."""
        table = _with_exponentials(np.ascontiguousarray(points))
        return _correlation(table, self._table, self._ends, self._polynomial, False)

    def sums(self, points: Array, weights: Array) -> Array:
        """Σ_n weights_n ρ(x, x_n) at other stretched points, in blocks that bound the memory."""
        blocks = np.array_split(points, len(points) * len(weights) // _BLOCK + 1)
        return np.concatenate([self(block) @ weights for block in blocks])

    def derivatives(
        self, points: Array, skews: Array, rates: Array, weights: Array, rows: slice
    ) -> tuple[Array, Array]:
        """The gradients of that sum and some rows of its Hessians, at plain points and by their
        coordinates."""
        shape, (top, bottom, _) = (
            (self._table, self._ends, self._polynomial),
            rows.indices(len(rates)),
        )
        points = np.ascontiguousarray(points)
        table = _with_exponentials(stretched(points, skews, rates))
        return _derivatives(*shape, points, table, skews, rates, weights, top, bottom)

    def gram(self) -> Array:
        """Among themselves: n × n."""
        return _correlation(self._table, self._table, self._ends, self._polynomial, True)

    def log_gradients(self, rates: Array, weights: Array, are_weighted: bool = False) -> Array:
        """Σ_ab weights_ab ∂ρ_ab by each log length (row 0) and each log skew (row 1), for symmetric
        weights. If they `are_weighted` by ρ already, that is not worked out again."""
        shape = self._table, self._ends, self._polynomial
        return _log_gradients(*shape, rates, weights, are_weighted)


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _log_gradients(
    table: Array, ends: Array, p: Polynomial, rates: Array, weights: Array, are_weighted: bool
) -> Array:
    d, _, n = table.shape
    gradient, moves, terms = np.zeros((2, d)), np.empty((d, n)), np.empty(n)
    for j in range(d):
        for a in range(n):  # how each point moves with the log skew
            w = table[j, 0, a] / rates[j]
            moves[j, a] = rates[j] * (w * (1 - w) if 0 <= w <= 1 else min(w, 1 - w))
    for g in range(len(ends) - 1):
        for a in range(n):
            row = terms[:a]
            for b in range(a):
                row[b] = weights[a, b]
            for j in range(ends[g], ends[g] if are_weighted else ends[g + 1]):
                _multiply(row, table, a, table, j, p)
            for j in range(ends[g], ends[g + 1]):
                there, moved, by_length, by_skew = table[j, 0], moves[j], 0.0, 0.0
                for b in range(a):
                    gap = there[a] - there[b]
                    term = row[b] * gap * _fall(abs(gap), p) / _value(abs(gap), p)
                    by_length += term * gap
                    by_skew -= term * (moved[a] - moved[b])
                gradient[0, j] += 2.0 * by_length
                gradient[1, j] += 2.0 * by_skew
    return gradient


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _derivatives(
    table: Array,
    ends: Array,
    p: Polynomial,
    points: Array,
    stretch: Array,
    skews: Array,
    rates: Array,
    weights: Array,
    top: int,
    bottom: int,
) -> tuple[Array, Array]:
    m, d, n = len(points), len(rates), len(weights)
    gradients, hessians = np.empty((m, d)), np.zeros((m, bottom - top, d))
    # One block, so that the gaps between these are fixed. By them, the compiled code chooses
    # between a vector and a scalar loop, which sum in different orders.
    work = np.empty((2 * d + 1, n))
    weighted, first, terms = work[:d], work[d : 2 * d], work[2 * d]
    for a in range(m):
        for g in range(len(ends) - 1):
            low, high = ends[g], ends[g + 1]
            for b in range(n):
                terms[b] = weights[b]
            for j in range(low, high):
                _multiply(terms, stretch, a, table, j, p)
            for j in range(low, high):
                shrink = 1 / (1 + (skews[j] - 1) * points[a, j])
                rate, here, there = rates[j] * skews[j] * shrink**2, stretch[j, 0, a], table[j, 0]
                slopes, products, slope = first[j], weighted[j], 0.0
                for b in range(n):  # the factor's slope, over its value
                    gap = here - there[b]
                    slopes[b] = -rate * gap * _fall(abs(gap), p) / _value(abs(gap), p)
                for b in range(n):
                    products[b] = terms[b] * slopes[b]
                    slope += products[b]
                gradients[a, j] = slope
            start, stop = max(low, top), min(high, bottom)
            if start >= stop:
                continue
            cross = np.dot(weighted[start:stop], first[low:high].T)
            for j in range(start, stop):
                shrink = 1 / (1 + (skews[j] - 1) * points[a, j])
                rate, here, there = rates[j] * skews[j] * shrink**2, stretch[j, 0, a], table[j, 0]
                curvature, curl = 0.0, -2 * (skews[j] - 1) * shrink
                for b in range(n):
                    r = abs(here - there[b])
                    turn = p[0] - 3 * p[1] + r * (2 * p[1] - 8 * p[2] + 3 * r * p[2])
                    curvature += terms[b] * ((r - 1) * _fall(r, p) - r * turn) / _value(r, p)
                for k in range(low, high):
                    hessians[a, j - top, k] = cross[j - start, k - low]
                hessians[a, j - top, j] = rate * rate * curvature + curl * gradients[a, j]
    return gradients, hessians
