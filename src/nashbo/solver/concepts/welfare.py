"""What selfishness costs: the weighted total of the costs at a solution, and at its least."""

import numpy as np
from scipy.optimize import minimize

from nashbo.base.arrays import Array, distinct_rows, least
from nashbo.model.cost_formulas import weighted_total
from nashbo.model.quantity import Quantity
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.evidence.estimate import Welfare
from nashbo.solver.evidence.intervals import DRAWS, ends
from nashbo.solver.views import View

_SAMPLE = 64  # profiles
_NEIGHBOURS = 3  # calls, whose errors stand for the model's at a point


def _is_usable(view: View, points: Array) -> Array:
    """Return whether each point meets the constraints, and a call there is predicted to work."""
    feasible = view.model.feasible
    return feasible.contains(points) & ~feasible.failures.contains(points)


def _nearest_profiles(view: View, points: Array) -> Array:
    return view.feasible.project(view.box.rounded(view.profile(points)))


def _best(view: View, total: Quantity, points: Array, count: int = 1) -> Array:
    """Return the `count` usable points with the least mean total: count × d."""
    return points[least(np.where(_is_usable(view, points), total.mean(points), np.inf), count)]


def _after_discrete_moves(view: View, total: Quantity, point: Array) -> Array:
    """Return the point after each player has twice made the discrete move that lowers the total
    most."""
    box = view.box
    for player in 2 * list(range(len(view.model.costs))):
        if not box.real[box.columns[player]].all():
            distant = box.moved(point, player, box.spread_actions[player])
            moves = np.vstack([distant, box.neighbours(point[None], player)[0]])
            point = _best(view, total, np.vstack([point, _nearest_profiles(view, moves)]))[0]
    return point


def _descended(view: View, total: Quantity, point: Array, unit: float) -> Array:
    """Return a feasible local minimum of the mean total, by discrete moves and then by SLSQP.

    `unit` is a typical change in the standardised total.
    """
    point = _after_discrete_moves(view, total, point)
    real = view.box.owned(range(len(view.model.costs))) & view.box.real
    if not real.any():
        return point
    limits = view.feasible.boundaries
    level = total.mean(point[None])[0]
    lengths = np.linalg.norm(limits.gradients(point[None])[0], axis=1) + 1e-100

    def moved(x: Array) -> Array:
        points = point[None].copy()
        points[0, real] = x
        return view.profile(points)

    def gradient(x: Array) -> Array:
        by_coordinates = total.continuous_mean.derivatives(moved(x))[0][0]
        return view.pulled_back(by_coordinates)[real] / unit

    def slacks(kind: str, rows: Array) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda x: -(limits.values(moved(x))[0] / lengths)[rows].clip(-1e9, 1e9),
            "jac": lambda x: -(limits.gradients(moved(x), real)[0] / lengths[:, None])[rows],
        }

    kinds = ("eq", limits.is_equality), ("ineq", ~limits.is_equality)
    solved = minimize(
        lambda x: (total.mean(moved(x))[0] - level) / unit,
        point[real],
        jac=gradient,
        method="SLSQP",
        bounds=[(0, 1)] * int(real.sum()),
        constraints=[slacks(kind, rows) for kind, rows in kinds if rows.any()],
        options={"ftol": 1e-10},
    )
    end = moved(np.where(np.isfinite(solved.x), solved.x, point[real]))
    return _best(view, total, np.vstack([point, _nearest_profiles(view, end)]))[0]


def _rivals(view: View, total: Quantity, point: Array, rng: np.random.Generator) -> Array:
    """Return usable profiles that may have the least total, with the mean's optimum first: m × d.

    The others lie around that optimum, or are the best of a sample. m is 0 if none is usable.
    """
    sample = np.vstack([view.box.sample(_SAMPLE, rng), view.model.tried[-_SAMPLE:]])
    sample = _nearest_profiles(view, sample)
    starts = np.vstack([point, sample])
    if not _is_usable(view, starts).any():
        return starts[:0]
    unit = float(np.median(np.abs(total.mean(starts) - total.mean(point[None])))) or 1.0
    starts = distinct_rows(np.vstack([_best(view, total, starts), point]))
    optimum = _best(view, total, np.array([_descended(view, total, x, unit) for x in starts]))
    around = jittered(optimum.repeat(_SAMPLE // 2, 0), smallest=0.01, largest=0.5, rng=rng)
    around = _nearest_profiles(view, around)
    rivals = np.vstack([optimum, around, _best(view, total, sample, _SAMPLE // 2)])
    return rivals[_is_usable(view, rivals)]


def _with_interval(value: float, draws: Array) -> Array:
    return np.append(value, ends(draws, value))


def welfare(
    view: View, weights: Array, point: Array, drawn: Array, rng: np.random.Generator
) -> Welfare | None:
    """Return the total at a solution and at the social optimum, or None if nothing seems feasible.

    `point` is the estimate, and `drawn` has draws of the true solution's place. In each draw of the
    total, the optimum is the least over a sample of promising profiles. No call tests the model
    there, so each draw also has an error of the size that the model has shown at the nearest calls.
    """
    total = weighted_total(view.model.costs, weights)
    rivals = _rivals(view, total, point, rng)
    if not len(rivals):
        return None
    points = np.vstack([point, rivals])
    errors = total.errors_at(points, DRAWS, rng)
    shown_errors = np.abs(total.nearest_residuals(rivals, _NEIGHBOURS)).max(axis=1)
    errors[:, 1:] += rng.standard_normal((DRAWS, 1)) * shown_errors

    in_cost_units = total.scaling.inverse
    means = total.mean(points)
    here, best = in_cost_units(np.array([means[0], means[:2].min()]))
    here_draws = in_cost_units(total.mean(drawn) + errors[:, 0])
    best_draws = np.minimum(in_cost_units(means + errors)[:, 1:].min(axis=1), here_draws)
    at_point, at_best = _with_interval(here, here_draws), _with_interval(best, best_draws)
    loss = _with_interval(here - best, here_draws - best_draws)
    # The ratio has a meaning only if all the totals in the intervals have one sign.
    if not (np.sign([at_point, at_best]) * np.sign(here) > 0).all():
        return Welfare(at_point, at_best, loss, price_of_anarchy=None)
    with np.errstate(all="ignore"):
        ratio, ratios = (here / best) ** np.sign(here), (here_draws / best_draws) ** np.sign(here)
    price_of_anarchy = _with_interval(ratio, np.where(ratios > 0, ratios, np.inf))
    return Welfare(at_point, at_best, loss, price_of_anarchy)
