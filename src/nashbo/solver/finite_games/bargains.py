"""Bargaining solutions. Each takes a stack of cost tables, games × players × profiles, and
returns the chosen profile of each game."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.solver.finite_games.nash import worst_regret
from nashbo.solver.finite_games.pareto import nadirs

_TIE = 1e-7  # benefits this close are equal but for rounding


@dataclass(frozen=True)
class Terms:
    """What a bargain needs beside the cost tables. Each array has an entry for each player."""

    shape: tuple[int, ...]
    disagreement: Array  # costs, as is `ideal`: NaN where the user leaves one to the game
    ideal: Array
    margin: float = 0.0  # differences in cost that the tables are too uncertain to show
    population: Array | None = None  # sorted costs of the whole game, if the tables are a part
    offsets: Array | None = None  # where not NaN, a player's cost is (its entry + this)²
    # Each player's penalty for a profile that is ruled out for it, shaped like the tables or with
    # more games. The tables hold the greatest of these, since a bargain binds everyone.
    penalties: Array | None = None


def unless_fixed(computed: Array, fixed: Array) -> Array:
    """Return the values that the user has `fixed`, and the `computed` values in place of NaN."""
    return np.where(np.isnan(fixed), computed, fixed)


@compiled(nogil=True)
def max_min(tables: Array, disagreement: Array, ideal: Array) -> Array:
    """Return the profile of each game at which the least of the players' benefits is greatest.

    A benefit is (disagreement - cost) / (disagreement - ideal), and `tables` is games × players ×
    profiles. Ties go to the greatest total benefit, so that the choice is not dominated.
    """
    games, players, profiles = tables.shape
    chosen = np.zeros(games, np.int64)
    least, total = np.empty(profiles), np.empty(profiles)
    for g in range(games):
        least[:] = np.inf
        total[:] = 0.0
        for i in range(players):
            # With nothing to gain, a player only objects to losing.
            span = disagreement[g, i] - ideal[g, i]
            rate, base = (1 / span, 0.0) if span > 1e-12 else (1e9, 1.0)
            for s in range(profiles):
                benefit = base + (disagreement[g, i] - tables[g, i, s]) * rate
                least[s] = min(least[s], benefit)
                total[s] += benefit
        best = 0
        for s in range(1, profiles):
            rise = least[s] - least[best]
            if rise > _TIE or (rise >= -_TIE and total[s] > total[best]):
                best = s
        chosen[g] = best
    return chosen


def _fairest(tables: Array, disagreement: Array, terms: Terms) -> Array:
    """Return each game's Kalai-Smorodinsky profile for these disagreement costs (games × players).

    The ideal is each player's least cost, unless `terms` fixes it. A player with an offset c has
    the cost (y + c)² for its entry y, which is taken as y (y + 2c): a constant moves no benefit.
    """
    ideal = unless_fixed(tables.min(axis=2), terms.ideal)
    if terms.offsets is not None and not np.isnan(terms.offsets).all():
        tables, disagreement = tables.copy(), disagreement.copy()
        for i in np.flatnonzero(~np.isnan(terms.offsets)):
            for part in (tables, disagreement, ideal):
                part[:, i] *= part[:, i] + 2 * terms.offsets[i]
    return max_min(tables, disagreement, ideal)


def ks(tables: Array, terms: Terms) -> Array:
    """Return each game's Kalai-Smorodinsky profile, which gives the players equal shares of the way
    from the disagreement point, by default the nadir, to the ideal point."""
    needs_nadir = np.isnan(terms.disagreement).any()
    worst = nadirs(tables, terms.margin) if needs_nadir else np.zeros(tables.shape[:2])
    return _fairest(tables, unless_fixed(worst, terms.disagreement), terms)


def fallback_regrets(tables: Array, terms: Terms) -> Array:
    """Return the greatest of the players' regrets at each profile (games × profiles), to find the
    Nash equilibrium that they fall back on without a bargain.

    The tables charge everyone the greatest of the players' penalties. Here a deviation bears only
    the deviator's penalty, and the greatest penalty is added to the regret instead.
    """
    greatest_penalty = np.zeros(1)
    if terms.penalties is not None:
        penalties = terms.penalties[: len(tables)]
        greatest_penalty = penalties.max(axis=1)
        tables = tables + (penalties - greatest_penalty[:, None])
    regrets = [worst_regret(game.reshape(-1, *terms.shape)).ravel() for game in tables]
    return np.array(regrets) + greatest_penalty


def nash_ks(tables: Array, terms: Terms) -> Array:
    """Return each game's Kalai-Smorodinsky profile, with a Nash equilibrium as the disagreement.

    Of several equilibria, the least total cost decides. With none, the least regret does.
    """
    regret = fallback_regrets(tables, terms)
    stable = regret <= regret.min(axis=1, keepdims=True)
    fallback = np.where(stable, tables.sum(axis=1), np.inf).argmin(axis=1)
    disagreement = unless_fixed(tables[np.arange(len(tables)), :, fallback], terms.disagreement)
    return _fairest(tables, disagreement, terms)


@compiled(nogil=True)
def _shares_below(tables: Array, order: Array) -> Array:
    """Return, for each cost in games × players × profiles, the share of that game's profiles that
    cost the player strictly less. `order` sorts the tables along the profiles."""
    shares = np.empty(tables.shape)
    for g, i in np.ndindex(tables.shape[:2]):
        costs = tables[g, i]
        below = 0
        for k, s in enumerate(order[g, i]):
            if costs[s] > costs[order[g, i, below]]:
                below = k
            shares[g, i, s] = below / len(costs)
    return shares


def copula_ks(tables: Array, terms: Terms) -> Array:
    """Return each game's Kalai-Smorodinsky profile on the ranks of the costs.

    A cost's rank is the share of profiles that cost the player less, in `terms.population` if that
    is given. No increasing change of a cost's scale can move a rank.
    """
    if terms.population is None:
        ranks = _shares_below(tables, tables.argsort(axis=2))
    else:
        shares = np.linspace(0, 1, terms.population.shape[1], endpoint=False)
        by_player = [np.interp(tables[:, i], c, shares) for i, c in enumerate(terms.population)]
        ranks = np.stack(by_player, axis=1)

    def rank_of(fixed: Array, default: float) -> Array:
        """Return the rank of each player's fixed cost, or `default` for NaN: games × players."""
        ranked = tables if terms.population is None else terms.population[None]
        below = np.full(tables.shape[:2], default)
        for i in np.flatnonzero(~np.isnan(fixed)):
            below[:, i] = (ranked[:, i] < fixed[i]).mean(axis=1)
        return below

    return max_min(ranks, rank_of(terms.disagreement, 1.0), rank_of(terms.ideal, 0.0))
