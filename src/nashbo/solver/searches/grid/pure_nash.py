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
# A profile's rivals are one player's other actions. With the profile, they make up a line.
_SCREENED_RIVALS = 64  # for each shortlisted profile: their covariance costs their square
_JUDGED_RIVALS = 256  # for the estimate's own lines
SCORED = 512  # profiles of least mean regret, and as many at random, that weigh the subsets
_EQUALLY_LIKELY = 0.99  # of the greatest probability: draws cannot tell these apart
_ROUNDING = 1e-3  # of the resolution: the mean is far surer of a difference than the draws are
_LISTED = 200  # further equilibria
_RIVAL = 0.01  # the probability of being a better reply from which a move may need a call
_COARSE = 0.01  # of a typical difference in cost: a resolution that may hide a real gain
_EXISTENCE_DRAWS = 100  # five of them may have an equilibrium


@dataclass(kw_only=True)
class NashBelief(Belief):
    """A belief about a pure equilibrium on a grid, with the mean tables and their best profiles."""

    profile: Array  # of the estimate
    deviations: list[GainSamples]
    tables: Array  # of the mean costs: players × the grid's shape
    is_usable: Array  # whether each profile is feasible and not predicted to crash
    promising: Array  # profiles, by rising regret under the mean
    shortlist: Array  # the first of `promising`
    probabilities: Array  # P_E on the shortlist

    @property
    def costs(self) -> Array:
        """Each player's standardised mean cost at the estimate."""
        return np.array([player.cost for player in self.deviations])


class PureNashSearch(GridSearch[NashBelief]):
    """A search whose estimate is the profile with the greatest probability of equilibrium."""

    def probabilities(
        self,
        model: Surrogate,
        tables: Array,
        views: list[Tables],
        profiles: Array,
        rng: np.random.Generator,
        draws: int | None,
    ) -> Array:
        """Return the probability of equilibrium at m profiles, for mean costs `tables` and `views`
        of their posteriors.

        That is P_E = P(feasible) Π_i P(player i's action is its best reply), or 0 where a crash is
        predicted. Each factor comes from so many `draws`, or is exact if `draws` is None.
        """
        points = views[0].grid.points(profiles)
        fails = model.feasible.failures.contains(points)
        probabilities = model.feasible.probability(points) * ~fails
        for i, (view, table) in enumerate(zip(views, tables, strict=True)):
            hopeful = probabilities > 0
            if hopeful.any():
                probabilities[hopeful] *= best_reply_probability(
                    view, table, profiles[hopeful], i, rng, draws=draws, rivals=_SCREENED_RIVALS
                )
        return probabilities

    def whole_game_probabilities(
        self, model: Surrogate, tables: Array, profiles: Array, rng: np.random.Generator
    ) -> Array:
        """Return the probability of equilibrium at m profiles, against the whole grid's actions."""
        views = model.on(self.grid)
        draws = 512 if self.is_small else 256
        probabilities = self.probabilities(model, tables, views, profiles, rng, draws)
        if self.options.probability == "exact":  # slow, so only for the likeliest profiles
            best = least(-probabilities, min(32, int(np.count_nonzero(probabilities)) or 1))
            probabilities[best] = self.probabilities(
                model, tables, views, profiles[best], rng, draws=None
            )
        return probabilities

    def _promising(
        self, model: Surrogate, tables: Array, is_usable: Array, rng: np.random.Generator
    ) -> Array:
        """Return the best profiles by rising regret under the mean, with equilibria by rising total
        cost. If no profile seems feasible, the likeliest to be feasible come first."""
        regret = worst_regret(tables)
        regret[~is_usable] = np.inf
        if model.feasible.boundaries and not is_usable.any():
            sample = self.sample(8 * SCORED, rng)
            regret[*sample.T] = 1 - model.feasible.probability(self.grid.points(sample))
        count = self.grid.size if self.is_small else SCORED
        tie = _ROUNDING * model.resolutions.min()
        profiles = self.grid.profiles(least(regret, max(count, int((regret <= tie).sum()))))
        totals = model.in_cost_units(tables[:, *profiles.T].T).sum(axis=1)
        return profiles[np.lexsort([totals, np.maximum(regret[*profiles.T], tie)])[:count]]

    def believe(self, model: Surrogate, rng: np.random.Generator) -> NashBelief:
        """Screen the profiles of least mean regret, and estimate by the likeliest equilibrium."""
        tables, is_usable = model.tables(self.grid)
        promising = self._promising(model, tables, is_usable, rng)
        shortlist = promising if self.is_small else promising[:_SHORTLIST]
        probabilities = self.whole_game_probabilities(model, tables, shortlist, rng)
        finalists = self._finalists(model, is_usable, shortlist, probabilities)
        judged = [self._deviations(model, profile, rng) for profile in finalists]
        scores = model.feasible.probability(self.grid.points(finalists))
        scores *= [np.prod([player.probability for player in deviations]) for deviations in judged]
        best = int(np.argmax(scores >= _EQUALLY_LIKELY * scores.max()))
        return NashBelief(
            model=model,
            estimate=self._estimate(model, finalists[best], judged[best]),
            probes=self.probes(model, self.grid.points(finalists[best])),
            profile=finalists[best],
            deviations=judged[best],
            tables=tables,
            is_usable=is_usable,
            promising=promising,
            shortlist=shortlist,
            probabilities=probabilities,
        )

    def _finalists(
        self, model: Surrogate, is_usable: Array, shortlist: Array, probabilities: Array
    ) -> Array:
        """Return the shortlist's likeliest equilibrium, or its three likeliest if some player has
        more actions than the screening compared, so that they must be judged again."""
        # Of equally likely equilibria, the first in the shortlist has the least total cost.
        scores = np.minimum(probabilities, _EQUALLY_LIKELY * probabilities.max())
        if self.game.constraints and probabilities.max() > 0:
            # Of the many equilibria that shared constraints give, the most nearly variational wins.
            is_likely = probabilities >= min(probabilities.max(), THRESHOLDS.confidence)
            likely = np.flatnonzero(is_likely)[:_SHORTLIST]
            gaps = self._variational_gaps(model, is_usable, shortlist[likely])
            scores[likely[gaps <= gaps.min() + 1e-9 * np.ptp(gaps)]] = 2  # above any probability
        was_cut = max(self.grid.shape) > _SCREENED_RIVALS
        return shortlist[np.argsort(-scores, kind="stable")[: 3 if was_cut else 1]]

    def _variational_gaps(self, model: Surrogate, is_usable: Array, profiles: Array) -> Array:
        """Return Nikaido and Isoda's max_z Σ_i [y_i(x) - y_i(z_i, x_-i)] at each profile x, over
        the usable profiles z. The gap is 0 at a variational equilibrium."""
        gaps = []
        for profile in profiles:
            total = np.zeros(self.grid.shape)
            for i, cost in enumerate(model.costs):
                line = cost.unscaled_mean(self.grid.points(self.grid.line(profile, i)))
                np.moveaxis(total, i, -1)[...] += line[profile[i]] - line
            gaps.append(total.max(where=is_usable, initial=0))
        return np.array(gaps)

    def _deviations(
        self, model: Surrogate, profile: Array, rng: np.random.Generator
    ) -> list[GainSamples]:
        """Draw each player's gains from leaving the profile for its most promising actions."""
        deviations = []
        for i in self.players:
            line = self.grid.points(self.grid.line(profile, i))
            rivals = np.setdiff1d(likeliest_gains(model, i, line, _JUDGED_RIVALS), profile[i])
            deviations.append(pure_gains(model, i, line[[profile[i], *rivals]], rng))
        return deviations

    def _estimate(
        self, model: Surrogate, profile: Array, deviations: list[GainSamples]
    ) -> Estimate:
        """Return the estimate at a profile. On a grid an exact equilibrium can be had, so the claim
        is exact unless the user states a tolerance."""
        probes = self.probes(model, self.grid.points(profile))
        estimate = self.claims.estimate(probes, deviations, exact=not self.options.states_tolerance)
        if estimate.tolerance is None:
            estimate.rivals = sum(int((d.best_probabilities > _RIVAL).sum()) for d in deviations)
        return self.claims.require_calls(estimate, probes, deviations)

    def draws(self, belief: NashBelief, rng: np.random.Generator) -> Draws:
        """Return draws of the true equilibrium. In each draw, the players who gain by moving do
        so, and the players who stayed then take their best replies under the mean."""
        draws = Draws.about(belief.model, belief.point, rng)
        for player in belief.deviations:
            draws = draws.with_jumps(player, self.plan.box, least=np.inf)
        profiles = self.grid.nearest(draws.points)[0]
        for profile in profiles:
            has_stayed = profile == belief.profile
            if not has_stayed.all():
                for i in np.flatnonzero(has_stayed).tolist():
                    profile[i] = belief.tables[i, *self.grid.line(profile, i).T].argmin()
        return draws._replace(points=self.grid.points(profiles))

    def require_support(self, belief: NashBelief, calls: Calls) -> None:
        """Check the estimate against the calls. A repeated call may be needed before the search can
        say that the game has no equilibrium."""
        self._hold_to_calls([(belief.estimate, belief.profile)], belief.model, calls)
        super().require_support(belief, calls)
        if belief.estimate.probability <= 1 - THRESHOLDS.confidence:  # there may be no equilibrium
            regret = worst_regret(belief.tables)
            if regret.min(where=belief.is_usable, initial=np.inf) > belief.model.resolutions.min():
                self.claims.require_repeat(belief.estimate, belief.probes, calls)

    def _hold_to_calls(
        self, claims: list[tuple[Estimate, Array]], model: Surrogate, calls: Calls
    ) -> None:
        """Test claims of an exact equilibrium (each an estimate and its profile) by called costs.

        Such a claim counts a gain under the model's resolution as a tie. One huge cost can make
        that resolution coarse beside a player's typical difference in cost. Then, without noise,
        each tied move needs a call, and a call that costs less than the estimate's refutes it.
        """
        claims = [
            (estimate, profile)
            for estimate, profile in claims
            if estimate.tolerance is None and estimate.probability >= THRESHOLDS.listed
        ]
        if model.is_noisy or not claims:
            return
        costs = np.array([call.costs for call in calls.succeeded])
        called = {tuple(call.point): row for call, row in zip(calls.succeeded, costs, strict=True)}
        for i, cost in enumerate(model.costs):
            gaps = np.abs(costs[:, i, None] - costs[-_JUDGED_RIVALS:, i])
            if not gaps.any():
                continue
            coarse = _COARSE * np.median(gaps[gaps > 0])
            for estimate, profile in claims:
                here = self.grid.points(profile)
                if cost.resolution * cost.slope(here) < coarse:
                    continue
                line = self.grid.points(self.grid.line(profile, i))
                is_tied = model.penalised_mean(i, line) <= cost.mean(here[None]) + cost.resolution
                tied = [here, *line[is_tied]]
                uncalled = [point for point in tied if tuple(point) not in called]
                self.claims.require_tests(estimate, model, here, uncalled)
                known = [called[tuple(point)][i] for point in tied if tuple(point) in called]
                if tuple(here) in called and not np.isclose(
                    known[0], min(known), rtol=1e-9, atol=0
                ):
                    estimate.probability = 0.0
                    estimate.bound[i] = max(estimate.bound[i], known[0] - min(known))

    def finish(self, belief: NashBelief, calls: Calls) -> None:
        """Make the final answer, and list only the other equilibria that the calls allow."""
        super().finish(belief, calls)
        best = belief.estimate
        claims = [
            (other, self.profile(self.game.space.point(other.codes))) for other in best.others
        ]
        self._hold_to_calls(claims, belief.model, calls)
        best.others = [other for other in best.others if other.probability >= THRESHOLDS.listed]
        for estimate in (best, *best.others):
            self.claims.require_repeat(estimate, belief.probes, calls)

    def complete(self, belief: NashBelief, rng: np.random.Generator) -> None:
        """List the mean game's other likely equilibria, or record that it has no pure one."""
        model, estimate = belief.model, belief.estimate
        equilibria = pure_equilibria(belief.tables, model.resolutions)
        equilibria = equilibria[belief.is_usable[tuple(equilibria.T)]]
        for profile in equilibria[(equilibria != belief.profile).any(axis=1)][:_LISTED]:
            other = self._estimate(model, profile, self._deviations(model, profile, rng))
            if other.probability >= THRESHOLDS.listed:
                estimate.others.append(other)
        is_in_doubt = estimate.probability > 1 - THRESHOLDS.confidence and not estimate.is_confident
        if len(equilibria) or is_in_doubt:
            return
        is_known = not (model.feasible.failures.has_any or model.learnt)
        has_none = is_known and self._surely_has_no_equilibrium(belief, rng)
        reason = Reason.NONE_IN_DRAWS if has_none else Reason.NONE_IN_MEAN
        estimate.checks[reason] = notes.NO_EQUILIBRIUM_ON_GRID

    def _surely_has_no_equilibrium(self, belief: NashBelief, rng: np.random.Generator) -> bool:
        """Return whether at most 5% of posterior draws of the whole game have a pure equilibrium.

        Return False unchecked if a player has more than `limits.FACTORISED_ACTIONS` actions.
        """
        if max(self.grid.shape) > limits.FACTORISED_ACTIONS:
            return False
        solvable = 0
        for widening in Student().factors(_EXISTENCE_DRAWS, rng):
            game = belief.tables + widening * belief.model.errors(self.grid, count=1, rng=rng)[0]
            solvable += belief.is_usable[*pure_equilibria(game, belief.model.resolutions).T].any()
            if solvable > (1 - THRESHOLDS.confidence) * _EXISTENCE_DRAWS:
                return False
        return True
