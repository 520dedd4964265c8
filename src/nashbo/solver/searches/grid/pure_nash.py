"""The estimate of a pure equilibrium on a grid, judged against all of each player's actions."""

from dataclasses import dataclass

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, least
from nashbo.game.calls import Calls
from nashbo.model.student import Student
from nashbo.model.surrogate import Surrogate
from nashbo.model.tables import Tables
from nashbo.solver.acquisition.probability import best_reply_probability
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.gains import GainSamples, likeliest_gains, pure_gains
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.verdict import THRESHOLDS, Reason
from nashbo.solver.finite_games.nash import pure_equilibria, worst_regret
from nashbo.solver.searches.grid.search import GridSearch
from nashbo.solver.searches.sequential import Belief

_SHORTLIST = 100  # profiles of least mean regret, scored against the players' other actions
_SCREENED_RIVALS = 64  # a line's covariance costs their square, and there are many lines
_JUDGED_RIVALS = 256  # for the estimate's own lines
SCORED = 512  # profiles of least mean regret, and as many at random, that weigh the subsets
_EQUALLY_LIKELY = 0.99  # of the greatest probability: draws cannot tell these apart
_ROUNDING = 1e-3  # of the resolution: the mean is far surer of a difference than the draws are
_LISTED = 200  # further equilibria
_RIVAL = 0.01  # the chance of being a better reply from which a move may need a call
_COARSE = 0.01  # of a typical difference in cost: a resolution that may hide a real gain
_EXISTENCE_DRAWS = 100  # five of them may have an equilibrium


@dataclass
class NashBelief(Belief):
    """With the mean tables, the profiles that are feasible and work, and the best of those."""

    profile: Array
    deviations: list[GainSamples]
    tables: Array
    works: Array
    promising: Array  # profiles, by rising regret under the mean
    shortlist: Array
    probabilities: Array  # P_E on the shortlist


class PureNashSearch(GridSearch[NashBelief]):
    """Its estimate is the profile with the greatest probability of equilibrium."""

    @property
    def is_small(self) -> bool:
        return self.grid.size <= self.options.simulation_points

    def probabilities(
        self,
        model: Surrogate,
        tables: Array,
        views: list[Tables],
        profiles: Array,
        rng: np.random.Generator,
        draws: int | None,
    ) -> Array:
        """P_E = Π_i P_i at the profiles (rows of action numbers), within the given game."""
        points = views[0].grid.points(profiles)
        probabilities = model.feasible.probability(points) * ~model.feasible.failures.contains(
            points
        )
        for i, (view, table) in enumerate(zip(views, tables, strict=True)):
            if (hopeful := probabilities > 0).any():
                probabilities[hopeful] *= best_reply_probability(
                    view, table, profiles[hopeful], i, rng, draws=draws, rivals=_SCREENED_RIVALS
                )
        return probabilities

    def whole_game_probabilities(
        self, model: Surrogate, tables: Array, profiles: Array, rng: np.random.Generator
    ) -> Array:
        views, draws = model.on(self.grid), 512 if self.is_small else 256
        probabilities = self.probabilities(model, tables, views, profiles, rng, draws)
        if self.options.probability == "exact":  # too slow to spend on the hopeless
            best = least(-probabilities, min(32, int(np.count_nonzero(probabilities)) or 1))
            probabilities[best] = self.probabilities(
                model, tables, views, profiles[best], rng, None
            )
        return probabilities

    def _promising(
        self, model: Surrogate, tables: Array, works: Array, rng: np.random.Generator
    ) -> Array:
        """Profiles by rising regret under the mean, and its equilibria by rising total cost."""
        regret = worst_regret(tables)
        regret[~works] = np.inf
        if model.feasible.boundaries and not works.any():
            sample = self.sample(8 * SCORED, rng)
            regret[*sample.T] = 1 - model.feasible.probability(self.grid.points(sample))
        count = self.grid.size if self.is_small else SCORED
        tie = _ROUNDING * model.resolutions.min()
        profiles = self.grid.profiles(least(regret, max(count, int((regret <= tie).sum()))))
        totals = model.in_cost_units(tables[:, *profiles.T].T).sum(axis=1)
        return profiles[np.lexsort([totals, np.maximum(regret[*profiles.T], tie)])[:count]]

    def believe(self, model: Surrogate, rng: np.random.Generator) -> NashBelief:
        tables, works = model.tables(self.grid)
        promising = self._promising(model, tables, works, rng)
        shortlist = promising if self.is_small else promising[:_SHORTLIST]
        probabilities = self.whole_game_probabilities(model, tables, shortlist, rng)
        # Of equally likely equilibria, the first in the shortlist has the least total cost.
        ranks = np.minimum(probabilities, _EQUALLY_LIKELY * probabilities.max())
        if self.game.constraints and probabilities.max() > 0:
            # Of the many equilibria that shared constraints give, the most nearly variational.
            rows = np.flatnonzero(probabilities >= min(probabilities.max(), THRESHOLDS.confidence))
            gaps = self._variational_gaps(model, works, shortlist[rows := rows[:_SHORTLIST]])
            ranks[rows[gaps <= gaps.min() + 1e-9 * np.ptp(gaps)]] = 2
        # The screening cuts long lines short, so its best few are judged again on whole ones.
        was_cut = max(self.grid.shape) > _SCREENED_RIVALS
        finalists = shortlist[np.argsort(-ranks, kind="stable")[: 3 if was_cut else 1]]
        judged = [self._deviations(model, profile, rng) for profile in finalists]
        final_scores = model.feasible.probability(self.grid.points(finalists))
        final_scores *= [*map(_probability, judged)]
        best = int(np.argmax(final_scores >= _EQUALLY_LIKELY * final_scores.max()))
        profile, deviations = finalists[best], judged[best]
        return NashBelief(
            model,
            self._estimate(model, profile, deviations),
            self.probes(model, self.grid.points(profile)),
            profile,
            deviations,
            tables,
            works,
            promising,
            shortlist,
            probabilities,
        )

    def _variational_gaps(self, model: Surrogate, works: Array, profiles: Array) -> Array:
        """Nikaido and Isoda's max_z Σ_i [y_i(x) - y_i(z_i, x_-i)], over feasible z, at each x."""
        gaps = []
        for profile in profiles:
            total = np.zeros(self.grid.shape)
            for i, cost in enumerate(model.costs):
                line = cost.scaling.inverse(cost.mean(self.grid.points(self.grid.line(profile, i))))
                np.moveaxis(total, i, -1)[...] += line[profile[i]] - line
            gaps.append(total.max(where=works, initial=0))
        return np.array(gaps)

    def _deviations(
        self, model: Surrogate, profile: Array, rng: np.random.Generator
    ) -> list[GainSamples]:
        deviations = []
        for i in self.players:
            line = self.grid.points(self.grid.line(profile, i))
            rivals = np.setdiff1d(likeliest_gains(model, i, line, _JUDGED_RIVALS), profile[i])
            deviations.append(pure_gains(model, i, line[[profile[i], *rivals]], rng))
        return deviations

    def _estimate(
        self, model: Surrogate, profile: Array, deviations: list[GainSamples]
    ) -> Estimate:
        """On a grid an exact equilibrium can be had, so only a tolerance admits a near one."""
        probes = self.probes(model, self.grid.points(profile))
        estimate = self.claims.estimate(probes, deviations, exact=not self.options.states_tolerance)
        if estimate.tolerance is None:
            estimate.rivals = sum(int((d.best_probabilities > _RIVAL).sum()) for d in deviations)
        return self.claims.require_calls(estimate, probes, deviations)

    def draws(self, belief: NashBelief, rng: np.random.Generator) -> Draws:
        draws = Draws.about(belief.model, belief.point, rng)
        for player in belief.deviations:
            draws = draws.with_jumps(player, self.plan.box, np.inf)
        # The players who have stayed reply to those who have moved.
        profiles = self.grid.nearest(draws.points)[0]
        for profile in profiles:
            stayed = np.flatnonzero(profile == belief.profile)
            for i in stayed.tolist() if len(stayed) < len(profile) else []:
                profile[i] = belief.tables[i, *self.grid.line(profile, i).T].argmin()
        return draws._replace(points=self.grid.points(profiles))

    def require_support(self, belief: NashBelief, calls: Calls) -> None:
        self._hold_to_calls(belief.estimate, belief.model, belief.profile, calls)
        super().require_support(belief, calls)
        if belief.estimate.probability <= 1 - THRESHOLDS.confidence:  # it may end in a denial
            regret = worst_regret(belief.tables)
            if regret.min(where=belief.works, initial=np.inf) > belief.model.resolutions.min():
                self.claims.require_repeat(belief.estimate, belief.probes, calls)

    def _hold_to_calls(
        self, estimate: Estimate, model: Surrogate, profile: Array, calls: Calls
    ) -> None:
        """An exact claim counts a gain under the model's resolution as a tie. One huge cost can
        make that coarse beside all the others, and then the calls themselves must decide."""
        is_likely = estimate.probability >= THRESHOLDS.listed
        if estimate.tolerance is not None or model.is_noisy or not is_likely:
            return
        costs = np.array([call.costs for call in calls.succeeded])
        called = dict(zip(map(tuple, calls.points(calls.succeeded)), costs, strict=True))
        here = self.grid.points(profile)
        for i, cost in enumerate(model.costs):
            tie = cost.resolution
            gaps = np.abs(costs[:, i, None] - costs[-_JUDGED_RIVALS:, i])
            if not gaps.any() or tie * cost.slope(here) < _COARSE * np.median(gaps[gaps > 0]):
                continue
            line = self.grid.points(self.grid.line(profile, i))
            rivals = line[model.open_mean(i, line) <= cost.mean(here[None]) + tie]
            uncalled = [point for point in [here, *rivals] if tuple(point) not in called]
            self.claims.require_tests(estimate, model, here, uncalled)
            known = [called[key][i] for key in map(tuple, [here, *rivals]) if key in called]
            if tuple(here) in called and not np.isclose(known[0], min(known), rtol=1e-9, atol=0):
                estimate.probability = 0.0
                estimate.bound[i] = max(estimate.bound[i], known[0] - min(known))

    def finish(self, belief: NashBelief, calls: Calls) -> None:
        super().finish(belief, calls)
        estimate, space = belief.estimate, self.game.space
        for other in estimate.others:
            profile = self.grid.nearest(space.point(other.codes)[None])[0][0]
            self._hold_to_calls(other, belief.model, profile, calls)
        estimate.others = [own for own in estimate.others if own.probability >= THRESHOLDS.listed]
        for own in (estimate, *estimate.others):
            self.claims.require_repeat(own, belief.probes, calls)

    def complete(self, belief: NashBelief, rng: np.random.Generator) -> None:
        model, estimate = belief.model, belief.estimate
        equilibria = pure_equilibria(belief.tables, model.resolutions)
        equilibria = equilibria[belief.works[tuple(equilibria.T)]]
        for profile in equilibria[(equilibria != belief.profile).any(axis=1)][:_LISTED]:
            other = self._estimate(model, profile, self._deviations(model, profile, rng))
            if other.probability >= THRESHOLDS.listed:
                estimate.others.append(other)
        if len(equilibria) or (
            estimate.probability > 1 - THRESHOLDS.confidence and not estimate.is_confident
        ):
            return
        is_known = not (model.feasible.failures.has_any or model.learnt)
        has_none = is_known and self._has_none(belief, rng)
        reason = Reason.NONE_IN_DRAWS if has_none else Reason.NONE_IN_MEAN
        estimate.checks[reason] = notes.NO_EQUILIBRIUM_ON_GRID

    def _has_none(self, belief: NashBelief, rng: np.random.Generator) -> bool:
        """Whether at most 5% of simulated games, on the whole grid, have an equilibrium."""
        if max(self.grid.shape) > limits.FACTORISED_ACTIONS:
            return False
        having = 0
        for widening in Student().factors(_EXISTENCE_DRAWS, rng):
            game = belief.tables + widening * belief.model.errors(self.grid, 1, rng)[0]
            having += belief.works[*pure_equilibria(game, belief.model.resolutions).T].any()
            if having > (1 - THRESHOLDS.confidence) * _EXISTENCE_DRAWS:
                return False
        return True


def _probability(deviations: list[GainSamples]) -> float:
    return float(np.prod([player.probability for player in deviations]))
