"""A mixed equilibrium of the posterior mean, over the continuous box.

A coarse table is solved, its support is polished to where each player is indifferent among its
actions and stationary at each, and the table gains whatever best replies are still better.
"""

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from nashbo.base import limits
from nashbo.base.arrays import Array, consecutive, distinct_rows
from nashbo.equilibria.mixed import mixed_equilibrium
from nashbo.evidence.deviations import NEAR, Deviations, near_and_far
from nashbo.evidence.surroundings import MixedSurroundings
from nashbo.problem.grid import SAME_POINT, Grid
from nashbo.problem.mixture import Mixture
from nashbo.searches.continuous.mean_game import SETTLED, Candidate, MeanGame, coarse_grid
from nashbo.searches.continuous.moves import jittered
from nashbo.surrogate.surrogate import OUT_OF_BOUNDS

_ROUNDS = 8
_FIRST_TABLE = 1000  # profiles
_STEP = 1e-3  # of the box: the difference that stands for a slope
_POLISHED_PROFILES = 300  # past this, only the table's growth refines a support
_REPLIES = 24  # the likeliest profiles of the others, over which the doubt is drawn
_NO_CHANCE = 1e-6


def _on_bounds(actions: Array) -> Array:
    """A solver stops a rounding short of them."""
    return np.where(actions < SAME_POINT, 0, np.where(actions > 1 - SAME_POINT, 1, actions))


class MixedGame(MeanGame):
    def _coarse_game(self) -> tuple[Grid, Array, Array]:
        """Always the same grid, so that the search keeps to one of several equilibria."""
        grid = coarse_grid(self.box, _FIRST_TABLE, np.random.default_rng(0))
        return grid, *self.model.tables(grid)

    def _expected(self, mixture: Mixture, player: int, actions: Array, spared: int = 0) -> Array:
        """The player's cost of each action while the others mix, in its own units.

        The first `spared` actions bear no penalty for failing.
        """
        points, chances = mixture.against(player, actions)
        flat = points.reshape(-1, points.shape[2])
        fails = self.model.fails(flat) & (np.arange(len(flat)) >= spared * len(chances))
        costs = self.model.costs[player].mean(flat) + OUT_OF_BOUNDS * fails
        return costs.reshape(points.shape[:2]) @ chances / self.units[player]

    def _reply(self, mixture: Mixture, player: int) -> tuple[Array, float]:
        """The best action and its gain: from a sample, and then ever nearer to the best so far."""
        own, played = mixture.actions[player], len(mixture.chances[player])
        actions = np.vstack([own, self.trials[player]])
        costs = self._expected(mixture, player, actions)
        present = mixture.chances[player] @ costs[:played]
        centres = np.vstack([own, actions[played + costs[played:].argmin()]])
        for radius in 0.05 * 0.2 ** np.arange(4):
            near = centres.repeat(8 * min(own.shape[1], 4), axis=0)
            near = jittered(near, radius / 5, radius, self.rng)
            near = np.vstack([centres, self.box.snap_actions(player, near)])
            costs = self._expected(mixture, player, near)
            groups = np.append(
                np.arange(len(centres)),
                np.arange(len(centres)).repeat(len(near) // len(centres) - 1),
            )
            centres = np.array(
                [near[np.where(groups == k, costs, np.inf).argmin()] for k in range(len(centres))]
            )
        return near[costs.argmin()], float(present - costs.min())

    def judged(self, mixture: Mixture) -> Candidate:
        actions, gains = zip(*(self._reply(mixture, i) for i in self.players), strict=True)
        point = mixture.likeliest
        replies = [self.box.moved(point, i, action[None])[0] for i, action in enumerate(actions)]
        return Candidate(point, max(gains), replies, mixture=mixture)

    def _merged(self, mixture: Mixture) -> Mixture:
        """Two actions with no rise in cost between them stand for one, at their mean."""
        actions, chances = list(mixture.actions), list(mixture.chances)
        for i in self.players:
            real, k = self.box.real[self.box.columns[i]], 0
            while k < len(own := actions[i]) - 1:
                later = own[k + 1 :]
                between = [own[k] + share * (later - own[k]) for share in (0, 1, 0.25, 0.5, 0.75)]
                costs = self._expected(mixture, i, np.vstack(between)).reshape(5, -1)
                is_valley = costs[2:].max(axis=0) <= costs[:2].max(axis=0)
                is_close = np.abs(later - own[k]).max(axis=1) < _STEP
                same = (is_valley | is_close) & (later == own[k])[:, ~real].all(axis=1)
                joined = np.append(k, k + 1 + np.flatnonzero(same))
                own, p = own.copy(), chances[i].copy()
                own[k, real] = np.average(own[joined][:, real], axis=0, weights=p[joined])
                p[k] = p[joined].sum()
                actions[i], chances[i] = np.delete(own, joined[1:], 0), np.delete(p, joined[1:])
                k += 1
        return Mixture(actions, chances)

    def _polished(self, mixture: Mixture) -> Mixture:
        """Solve min(p, cost - value) = 0 and x = clip(x - slope, 0, 1) for each action x with its
        chance p, and Σ p = 1 for each player with its value."""
        reals = [self.box.real[own] for own in self.box.columns]
        parts: list[Array] = []
        for i, (own, p) in enumerate(zip(mixture.actions, mixture.chances, strict=True)):
            parts += [own[:, reals[i]].ravel(), p, p[None] @ self._expected(mixture, i, own)]
        blocks = consecutive([len(part) for part in parts])

        def unpacked(z: Array) -> Mixture:
            actions = [own.copy() for own in mixture.actions]
            for own, real, block in zip(actions, reals, blocks[::3], strict=True):
                own[:, real] = z[block].reshape(len(own), -1)
            return Mixture(actions, [z[block] for block in blocks[1::3]])

        def residuals(z: Array) -> Array:
            trial, rows = unpacked(z), []
            for i, (own, p) in enumerate(zip(trial.actions, trial.chances, strict=True)):
                axes = _STEP * np.eye(own.shape[1])[reals[i]]
                stencil = own + np.vstack([0 * own[:1], axes, -axes])[:, None]
                costs = self._expected(trial, i, np.vstack(list(stencil))).reshape(-1, len(own))
                slopes = (costs[1 : 1 + len(axes)] - costs[1 + len(axes) :]).T / (2 * _STEP)
                x = own[:, reals[i]]
                rows += [(x - (x - NEAR * slopes).clip(0, 1)).ravel()]
                rows += [np.minimum(p, costs[0] - z[blocks[3 * i + 2]]), [p.sum() - 1]]
            return np.concatenate(rows)

        end = least_squares(
            residuals,
            np.concatenate(parts),
            lambda z: approx_fprime(z, residuals, _STEP / 10),
            xtol=1e-6,
            ftol=1e-3,
            max_nfev=12,
        )
        found = unpacked(end.x)
        chances = [np.where(p > _NO_CHANCE, p, 0) for p in found.chances]
        if not all(p.any() for p in chances):
            return mixture
        return Mixture.played([*map(_on_bounds, found.actions)], chances)

    def candidates(self) -> list[Candidate]:
        grid, tables, _ = self._coarse
        found: list[Candidate] = []
        for _ in range(_ROUNDS):
            solved = Mixture.played(grid.actions, mixed_equilibrium((tables.T / self.units).T))
            merged = self._merged(solved)
            if merged.grid.size <= _POLISHED_PROFILES:
                merged = self._merged(self._polished(merged))
            found.append(self.judged(merged))
            if found[-1].regret <= SETTLED:
                break
            found.append(self.judged(solved))
            grid = self._grown(grid, found[-2:])
            if grid.size > limits.MIXED_PROFILES:
                break
            tables = self.model.tables(grid)[0]
        return [min(found, key=lambda candidate: candidate.regret)]

    def _grown(self, grid: Grid, latest: list[Candidate]) -> Grid:
        """With the latest supports and best replies, and the older actions that have room."""
        needed, older = [], []
        for i, own in enumerate(self.box.columns):
            rows = [c.mixture.actions[i] for c in latest if c.mixture]
            needed.append(distinct_rows(np.vstack([*rows, *(c.replies[i][own] for c in latest)])))
            older.append(distinct_rows(np.vstack([needed[i], grid.actions[i]])))
        while (grid := Grid(older)).size > 4 * _FIRST_TABLE:
            spare = [len(a) / len(b) for a, b in zip(older, needed, strict=True)]
            if max(spare) == 1:
                break
            older[int(np.argmax(spare))] = older[int(np.argmax(spare))][:-1]
        return grid

    def deviations(self, candidate: Candidate, player: int) -> Deviations:
        mixture = candidate.mixture
        assert mixture
        box, own, played = self.box, self.box.columns[player], mixture.actions[player]
        trials = self.trials[player]
        trials = trials[near_and_far(np.argsort(self._expected(mixture, player, trials)), 48)]
        centres = np.resize(played, (24 * min(played.shape[1] + 1, 4), played.shape[1]))
        near = box.snap_actions(player, jittered(centres, 1e-3, 0.3, self.rng))
        astray = np.abs(
            np.delete(self.model.tried - mixture.nearest(self.model.tried), own, axis=1)
        )
        tested = self.model.tried[astray.max(axis=1) <= SAME_POINT, own][-16:]
        others = distinct_rows(np.vstack([candidate.replies[player][own], tested, near, trials]))
        actions = np.vstack([played, others])
        points, chances = mixture.against(player, actions, _REPLIES)
        # What is played may fail, if it was given. Its cost is then reported without a penalty.
        costs = self._expected(mixture, player, actions, len(played)) * self.units[player]
        mix = np.append(mixture.chances[player], np.zeros(len(others)))
        return Deviations(self.model, player, points, mix, self.rng, chances, costs)

    def surroundings(self, candidate: Candidate) -> MixedSurroundings:
        assert candidate.mixture
        return MixedSurroundings(self.model, candidate.mixture, self.box)
