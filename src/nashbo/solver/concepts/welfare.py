"""What selfishness costs: the weighted total of the costs at a solution, and at its least."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, distinct_rows, least
from nashbo.model.output_model import OutputModel
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.evidence.estimate import Welfare
from nashbo.solver.evidence.intervals import ends, errors_at
from nashbo.solver.views import Fitted

_SAMPLE = 64
_NEIGHBOURS = 3


class Total:
    """Σ_i weights_i y_i under the posterior mean, in cost units, over the profiles of a view."""

    def __init__(self, view: Fitted, weights: Array) -> None:
        self.view, self.model, self.box, self.weights = view, view.model, view.box, weights
        self.players = range(len(weights))

    def means(self, points: Array) -> Array:
        return np.column_stack([cost.mean(points) for cost in self.model.costs])

    def __call__(self, points: Array) -> Array:
        return self.model.in_cost_units(self.means(points)) @ self.weights

    def is_open(self, points: Array) -> Array:
        feasible = self.model.feasible
        return feasible.contains(points) & ~feasible.failures.contains(points)

    def nearest(self, points: Array) -> Array:
        return self.view.feasible.project(self.box.rounded(self.view.profile(points)))

    def best(self, points: Array, count: int = 1) -> Array:
        return points[least(np.where(self.is_open(points), self(points), np.inf), count)]

    def _slopes(self, point: Array) -> Array:
        slopes = [
            c.slope(point) * c.posterior.mean.derivatives(point[None])[0][0]
            for c in self.model.costs
        ]
        return self.view.pulled_back(self.weights @ slopes)

    def descended(self, point: Array, unit: float) -> Array:
        """By each player's best discrete move in turn, and then by SLSQP in the real variables.
        `unit` is a typical change in the total."""
        for i in [*self.players] * 2:
            if not self.box.real[self.box.columns[i]].all():
                moves = self.box.moved(point, i, self.box.spread_actions[i])
                moves = np.vstack([moves, self.box.neighbours(point[None], i)[0]])
                point = self.best(np.vstack([point, self.nearest(moves)]))[0]
        if not (real := self.box.owned(self.players) & self.box.real).any():
            return point
        limits, level = self.view.feasible.boundaries, self(point[None])[0]
        lengths = np.linalg.norm(limits.gradients(point[None])[0], axis=1) + 1e-100

        def moved(x: Array) -> Array:
            (points := point[None].copy())[0, real] = x
            return self.view.profile(points)

        def slacks(kind: str, rows: Array) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda x: -(limits.values(moved(x))[0] / lengths)[rows].clip(-1e9, 1e9),
                "jac": lambda x: -(limits.gradients(moved(x), real)[0] / lengths[:, None])[rows],
            }

        kinds = ("eq", limits.is_equality), ("ineq", ~limits.is_equality)
        found = minimize(
            lambda x: (self(moved(x))[0] - level) / unit,
            point[real],
            jac=lambda x: self._slopes(moved(x)[0])[real] / unit,
            method="SLSQP",
            bounds=[(0, 1)] * int(real.sum()),
            constraints=[slacks(kind, rows) for kind, rows in kinds if rows.any()],
            options={"ftol": 1e-10},
        )
        end = moved(np.where(np.isfinite(found.x), found.x, point[real]))
        return self.best(np.vstack([point, self.nearest(end)]))[0]


def _shown_errors(cost: OutputModel, points: Array) -> Array:
    """For each point, the greatest leave-one-out error of the model at the few nearest calls."""
    posterior = cost.posterior
    errors = np.abs(posterior.leave_one_out_errors())
    nearest = cdist(points, posterior.points).argsort(axis=1)[:, :_NEIGHBOURS]
    return np.asarray(errors[nearest].max(axis=1))


def welfare(
    view: Fitted, weights: Array, point: Array, drawn: Array, rng: np.random.Generator
) -> Welfare | None:
    """At a point, whose true place the `drawn` points stand for. There is none if the model shows
    no feasible profile.

    In each draw of the costs, the optimum is the least total among the mean's optimum, points
    around that, and a sample of the rest. No call is made to test the model there, so each draw
    also has an error of the size that the model has shown at the nearest calls.
    """
    total, model = Total(view, weights), view.model
    others = total.nearest(np.vstack([view.box.sample(_SAMPLE, rng), model.tried[-_SAMPLE:]]))
    if not total.is_open(starts := np.vstack([point, others])).any():
        return None
    unit = float(np.median(np.abs(total(starts) - total(point[None])))) or 1.0
    starts = distinct_rows(np.vstack([total.best(starts), point]))
    optimum = total.best(np.array([total.descended(start, unit) for start in starts]))
    around = total.nearest(jittered(optimum.repeat(_SAMPLE // 2, 0), 0.01, 0.5, rng))
    options = np.vstack([optimum, around, total.best(others, _SAMPLE // 2)])
    options = np.vstack([point, options[total.is_open(options)]])

    errors = [errors_at(model, cost, i, options, rng) for i, cost in enumerate(model.costs)]
    for error, cost in zip(errors, model.costs, strict=True):
        error[:, 1:] += rng.standard_normal((len(error), 1)) * _shown_errors(cost, options[1:])
    totals = model.in_cost_units(total.means(options) + np.stack(errors, axis=-1)) @ weights
    here, best = total(options[:2])
    heres = totals[:, 0] + total(drawn) - here
    bests = np.minimum(totals[:, 1:].min(axis=1), heres)
    best = min(best, here)
    values = np.array([here, best, here - best])
    at_point, at_best, loss = np.vstack(
        [values, ends(np.c_[heres, bests, heres - bests], values)]
    ).T
    # The ratio has a meaning only if all the totals in the intervals have one sign.
    if abs(np.sign([at_point, at_best]).sum()) < 6:
        return Welfare(at_point, at_best, loss, None)
    with np.errstate(all="ignore"):
        ratio, ratios = (here / best) ** np.sign(here), (heres / bests) ** np.sign(here)
    price = np.append(ratio, ends(np.where(ratios > 0, ratios, np.inf), ratio))
    return Welfare(at_point, at_best, loss, price)
