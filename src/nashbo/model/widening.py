"""How much wider than its Gaussian posterior an output's errors are taken to be."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.ties import Ties
from nashbo.model.quantity import NEAR
from nashbo.model.student import FREEDOM, WIDENING, Student

_NOISY_WIDENING = 1.2  # noise leaves most hyperparameters at their priors, which are generous
_SEED_WIDENING = 2.0  # the spread between seeds is fitted to a handful of them
_BY_SMOOTHNESS = {4.5: 1.0, 2.5: 1.2, 1.5: 2.0}  # a rough kernel hints at a kink
_NEAR_TIE = NEAR / 2
_SHOWN_JUMP = 2.0  # standard deviations


@dataclass(frozen=True)
class Checks:
    """The latest c calls of one cost, oldest first, each as predicted from the calls before it."""

    points: Array  # c × d
    errors: Array  # c, in predicted standard deviations
    model_shares: Array  # c: the part of each predicted variance that is not noise
    is_own_coordinate: Array  # d: the real coordinates that the cost's player controls
    half_life: int  # the number of later calls over which a check loses half its weight

    def law(self, point: Array, near: bool, start: float) -> Student:
        """Return the law of the errors, after the checks that are near the point, or are not.

            ν = ν₀ + Σ a s,    w² = (ν₀ w₀² + Σ a (z² - (1 - s))) / ν

        is the conjugate update from the widening w₀ = `start`. A check has the error z, the model's
        share s and the weight a. A good prediction says little of a player's own slopes unless that
        player moved, so its weight is less where the player moved less than the others.
        """
        is_chosen = (np.abs(self.points - point).max(axis=1, initial=0) <= NEAR) == near
        errors = self.errors[is_chosen]
        shares = self.model_shares[is_chosen]
        weights = 0.5 ** (np.arange(len(errors))[::-1] / self.half_life)
        if self.is_own_coordinate.any():
            squared_steps = (self.points[is_chosen] - point) ** 2
            by_player = squared_steps[:, self.is_own_coordinate].mean(axis=1)
            moved = by_player / np.maximum(squared_steps.mean(axis=1), 1e-300)
            weights *= np.where(np.abs(errors) > start, 1, np.minimum(moved, 1))
        squares = max(weights @ (errors**2 - 1 + shares), 0)
        freedom = FREEDOM + weights @ shares
        return Student(float(np.sqrt((FREEDOM * start**2 + squares) / freedom)), float(freedom))


def shows_jump_at_tie(posterior: Posterior, point: Array) -> bool:
    """Return whether the calls show that the curvature jumps at a tie near the point."""
    for ties in posterior.kernel.every(Ties):
        is_near = ties.gaps(point) < _NEAR_TIE
        if ties.power == 2 and is_near.any():
            scores = ties.jump_scores(point, posterior)[is_near]
            if np.abs(scores).max() > _SHOWN_JUMP:
                return True
    return False


def checked_law(
    posterior: Posterior,
    checks: Checks,
    point: Array,
    near: bool,
    *,
    is_noisy: bool,
    shares_seeds: bool,
) -> Student:
    """Return the law of a cost's errors near an estimate at this point, or far from it.

    The checks give the law. It is then widened for a rough kernel.
    """
    widening, freedom = checks.law(point, near, _NOISY_WIDENING if is_noisy else WIDENING)
    if shares_seeds:  # a good prediction under one seed says little of the other seeds
        widening = max(widening, _SEED_WIDENING)
        freedom = FREEDOM
    factor = _BY_SMOOTHNESS[posterior.kernel.first(Matern).smoothness]
    return Student(widening * factor, freedom)
