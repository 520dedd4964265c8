"""Kalai-Smorodinsky: equal shares of the way from the nadir to the ideal point."""

from nashbo.arrays import Array
from nashbo.equilibria.concept import Terms, max_min, unless_fixed
from nashbo.equilibria.pareto import nadirs


def select(tables: Array, terms: Terms) -> Array:
    disagreement = unless_fixed(nadirs(tables, terms.margin), terms.disagreement)
    return max_min(tables, disagreement, unless_fixed(tables.min(axis=2), terms.ideal))
