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
    """Return rate · w(x) for each coordinate x of m points: m × d.

    The warp w keeps 0 and 1 in place and multiplies the odds of x by the skew. Outside [0, 1],
    where calls lie after the bounds were narrowed, w goes on straight.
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
def _polynomial(r: float, p: Polynomial) -> float:
    """Return the Matérn polynomial P(r) = 1 + r + p₀ r² + p₁ r³ + p₂ r⁴."""
    return 1.0 + r * (1.0 + r * (p[0] + r * (p[1] + r * p[2])))


@compiled(fastmath=_VECTORISE, inline="always")
def _decay(r: float, p: Polynomial) -> float:
    """Return D(r) = (P(r) - P'(r)) / r. The slope of the Matérn factor P(r) e⁻ʳ is -r D(r) e⁻ʳ."""
    return 1 - 2 * p[0] + r * (p[0] - 3 * p[1] + r * (p[1] - 4 * p[2] + r * p[2]))


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _with_exponentials(points: Array) -> Array:
    """Return the table of x, eˣ and e⁻ˣ for the coordinates of n stretched points: d × 3 × n.

    Then exp(-|x - y|) is the lesser of eˣ e⁻ʸ and eʸ e⁻ˣ, so no pair needs an exponential.
    """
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
def _multiply_by_factor(
    row: Array, here: Array, a: int, there: Array, j: int, p: Polynomial
) -> None:
    """Multiply each row[k] by P(r) e⁻ʳ, where r is the distance in coordinate j from point a of
    `here` to point k of `there`. Both are tables from `_with_exponentials`."""
    x, exp_x, exp_minus_x = here[j, 0, a], here[j, 1, a], here[j, 2, a]
    for k in range(len(row)):
        row[k] *= _polynomial(abs(x - there[j, 0, k]), p) * min(
            exp_x * there[j, 2, k], exp_minus_x * there[j, 1, k]
        )


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _correlation(here: Array, there: Array, ends: Array, p: Polynomial, is_gram: bool) -> Array:
    """Return Σ_g Π_{j in g} P(r_j) exp(-r_j) between two tables from `_with_exponentials`: m × n.

    Group g has the coordinates from ends[g] up to ends[g + 1]. A player's moves share most
    coordinates, so factors that do not vary within a block of rows are computed once for the block.
    With `is_gram` the tables are the same, and the lower triangle is mirrored.
    """
    d, _, m = here.shape
    n = there.shape[2]
    result = np.zeros((m, n))
    varies = np.empty(d, np.bool_)
    common, product = np.empty(n), np.empty(n)
    for top in range(0, m, _ROWS):
        bottom = min(top + _ROWS, m)
        width = bottom if is_gram else n
        shared, row = common[:width], product[:width]
        for j in range(d):
            varies[j] = False
            for a in range(top, bottom):
                varies[j] |= here[j, 0, a] != here[j, 0, top]
        for g in range(len(ends) - 1):
            for k in range(len(row)):
                shared[k] = 1.0
            for j in range(ends[g], ends[g + 1]):
                if not varies[j]:
                    _multiply_by_factor(shared, here, top, there, j, p)
            for a in range(top, bottom):
                for k in range(len(row)):
                    row[k] = shared[k]
                for j in range(ends[g], ends[g + 1]):
                    if varies[j]:
                        _multiply_by_factor(row, here, a, there, j, p)
                for k in range(len(row)):
                    result[a, k] += row[k]
    if is_gram:
        for a in range(m):
            for b in range(a):
                result[b, a] = result[a, b]
    return result


def correlation(a: Array, b: Array, smoothness: float) -> Array:
    """Return the Matérn correlation between stretched points: rows of a × rows of b."""
    return Correlations(b, smoothness)(a)


class Correlations:
    """The correlation ρ = Π_j P(r_j) exp(-r_j) of any point with n fixed stretched points.

    With `ends`, ρ is the sum of such products over groups of coordinates, of which group g runs
    from ends[g] to ends[g + 1].
    """

    def __init__(self, points: Array, smoothness: float, ends: Array | None = None) -> None:
        self._table = _with_exponentials(np.ascontiguousarray(points))
        self._ends = np.array([0, points.shape[1]]) if ends is None else ends
        self._polynomial = POLYNOMIALS[smoothness]

    def __call__(self, points: Array) -> Array:
        """Return the correlations of m stretched points with the n fixed points: m × n."""
        table = _with_exponentials(np.ascontiguousarray(points))
        return _correlation(table, self._table, self._ends, self._polynomial, False)

    def sums(self, points: Array, weights: Array) -> Array:
        """Return Σ_n weights_n ρ(x, x_n) at m stretched points, in blocks that bound the memory."""
        blocks = np.array_split(points, len(points) * len(weights) // _BLOCK + 1)
        return np.concatenate([self(block) @ weights for block in blocks])

    def derivatives(
        self, points: Array, skews: Array, rates: Array, weights: Array, rows: slice
    ) -> tuple[Array, Array]:
        """Return the gradients (m × d) of Σ_n weights_n ρ(x, x_n), and w `rows` of its Hessians
        (m × w × d). The points, and the coordinates of the derivatives, are not stretched."""
        top, bottom, _ = rows.indices(len(rates))
        points = np.ascontiguousarray(points)
        here = _with_exponentials(stretched(points, skews, rates))
        fixed = self._table, self._ends, self._polynomial
        return _derivatives(*fixed, points, here, skews, rates, weights, top, bottom)

    def gram(self) -> Array:
        """Return the correlations among the fixed points: n × n."""
        return _correlation(self._table, self._table, self._ends, self._polynomial, True)

    def log_gradients(self, rates: Array, weights: Array, are_weighted: bool = False) -> Array:
        """Return the gradient of Σ_ab weights_ab ρ_ab by the log lengths and the log skews: 2 × d.

        The n × n weights are symmetric. With `are_weighted`, they already include the factor ρ_ab.
        """
        fixed = self._table, self._ends, self._polynomial
        return _log_gradients(*fixed, rates, weights, are_weighted)


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _log_gradients(
    table: Array, ends: Array, p: Polynomial, rates: Array, weights: Array, are_weighted: bool
) -> Array:
    """Return the gradient of Σ_ab weights_ab ρ_ab by the log lengths and the log skews: 2 × d.

    The arguments are as in `Correlations.log_gradients`. Each pair b < a is counted twice.
    """
    d, _, n = table.shape
    gradient = np.zeros((2, d))
    moves = np.empty((d, n))  # the derivative of each stretched coordinate by its log skew
    terms = np.empty(n)
    for j in range(d):
        for a in range(n):
            w = table[j, 0, a] / rates[j]
            moves[j, a] = rates[j] * (w * (1 - w) if 0 <= w <= 1 else min(w, 1 - w))
    for g in range(len(ends) - 1):
        for a in range(n):
            row = terms[:a]
            for b in range(a):
                row[b] = weights[a, b]
            for j in range(ends[g], ends[g] if are_weighted else ends[g + 1]):
                _multiply_by_factor(row, table, a, table, j, p)
            for j in range(ends[g], ends[g + 1]):
                x = table[j, 0]
                x_moves = moves[j]
                by_length = by_skew = 0.0
                for b in range(a):
                    gap = x[a] - x[b]
                    term = row[b] * gap * _decay(abs(gap), p) / _polynomial(abs(gap), p)
                    by_length += term * gap
                    by_skew -= term * (x_moves[a] - x_moves[b])
                gradient[0, j] += 2.0 * by_length
                gradient[1, j] += 2.0 * by_skew
    return gradient


@compiled(nogil=True, fastmath=_VECTORISE, error_model="numpy")
def _derivatives(
    there: Array,
    ends: Array,
    p: Polynomial,
    points: Array,
    here: Array,
    skews: Array,
    rates: Array,
    weights: Array,
    top: int,
    bottom: int,
) -> tuple[Array, Array]:
    """Return the gradients of Σ_n weights_n ρ(x, x_n) at m points, and the Hessians' rows from
    `top` up to `bottom`. `there` and `here` tabulate the stretched x_n and the stretched points.

    Within a group of coordinates ρ is a product. So a derivative multiplies each term by the log
    slope of one factor, and a mixed derivative by the log slopes of two factors.
    """
    m, d, n = len(points), len(rates), len(weights)
    gradients = np.empty((m, d))
    hessians = np.zeros((m, bottom - top, d))
    # One block, so that the gaps between these arrays are fixed. By those gaps, the compiled code
    # chooses between a vector and a scalar loop, which sum in different orders.
    work = np.empty((2 * d + 1, n))
    term_slopes, log_slopes, terms = work[:d], work[d : 2 * d], work[2 * d]
    for a in range(m):
        for g in range(len(ends) - 1):
            low, high = ends[g], ends[g + 1]
            for b in range(n):
                terms[b] = weights[b]
            for j in range(low, high):
                _multiply_by_factor(terms, here, a, there, j, p)
            for j in range(low, high):
                shrink = 1 / (1 + (skews[j] - 1) * points[a, j])
                rate = rates[j] * skews[j] * shrink**2  # the slope of the stretched coordinate
                x, fixed = here[j, 0, a], there[j, 0]
                slopes, products = log_slopes[j], term_slopes[j]
                slope = 0.0
                for b in range(n):
                    gap = x - fixed[b]
                    slopes[b] = -rate * gap * _decay(abs(gap), p) / _polynomial(abs(gap), p)
                for b in range(n):
                    products[b] = terms[b] * slopes[b]
                    slope += products[b]
                gradients[a, j] = slope
            start, stop = max(low, top), min(high, bottom)
            if start >= stop:
                continue
            mixed = np.dot(term_slopes[start:stop], log_slopes[low:high].T)
            for j in range(start, stop):
                shrink = 1 / (1 + (skews[j] - 1) * points[a, j])
                rate = rates[j] * skews[j] * shrink**2
                x, fixed = here[j, 0, a], there[j, 0]
                curvature = 0.0
                log_rate_slope = -2 * (skews[j] - 1) * shrink
                for b in range(n):
                    r = abs(x - fixed[b])
                    decay_slope = p[0] - 3 * p[1] + r * (2 * p[1] - 8 * p[2] + 3 * r * p[2])
                    curvature += (
                        terms[b] * ((r - 1) * _decay(r, p) - r * decay_slope) / _polynomial(r, p)
                    )
                for k in range(low, high):
                    hessians[a, j - top, k] = mixed[j - start, k - low]
                hessians[a, j - top, j] = rate * rate * curvature + log_rate_slope * gradients[a, j]
    return gradients, hessians
