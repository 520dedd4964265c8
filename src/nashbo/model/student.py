"""A fitted kernel is never quite right, so claims rest on a wider, heavier-tailed posterior."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from nashbo.base.arrays import Array

WIDENING = 1.5
FREEDOM = 4


class Student(NamedTuple):
    """The law of an error divided by its Gaussian standard deviation: Student's t with ν degrees of
    `freedom`, multiplied by the `widening` w."""

    widening: float = WIDENING
    freedom: float = FREEDOM

    def factors(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` draws of w √(ν / χ²_ν). A Gaussian error times each has this law."""
        return self.widening * np.sqrt(self.freedom / rng.chisquare(self.freedom, count))

    def probability_below(self, levels: Array, sds: Array) -> Array:
        """Return P(error < level), for errors whose Gaussian standard deviations are `sds`."""
        return np.asarray(stdtr(self.freedom, levels / (self.widening * sds)))

    def quantile(self, probability: float, sd: float = 1.0) -> float:
        """Return the quantile of an error whose Gaussian standard deviation is `sd`."""
        return float(self.widening * sd * stdtrit(self.freedom, probability))


class ErrorLaws(NamedTuple):
    """The laws of a model's errors far from an estimate, and near to it."""

    far: Student = Student()
    near: Student = Student()

    def factors(self, is_near: Array, count: int, rng: np.random.Generator) -> Array:
        """Return the factors on k Gaussian errors in each draw: count × k.

        `is_near` says which law each error has. Within a draw, errors of one law share a factor.
        """
        by_law = np.column_stack([self.far.factors(count, rng), self.near.factors(count, rng)])
        return by_law[:, is_near.astype(int)]
