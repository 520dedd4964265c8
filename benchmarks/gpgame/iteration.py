"""One iteration from the same data and grid: the likelihood, the posterior, P_E and SUR."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.stats import multivariate_normal, spearmanr

from benchmarks.gpgame.bridge import ask_gpgame
from benchmarks.gpgame.runs import study
from nashbo.base.arrays import Array, least
from nashbo.game.calls import Call, Calls
from nashbo.model.gp.terms.matern import Matern
from nashbo.solver.acquisition.sur import Foxy, expected_spread
from nashbo.solver.searches.grid.subgames import Subgame
from nashbo.solver.searches.grid.sur import StepwiseUncertaintyReduction
from simulators import annulus, differential_game, p1

SIMULATORS: dict[str, Any] = {
    "p1": lambda x, rng: p1.costs(x),
    "differential_8": lambda x, rng: differential_game.costs(x),
    "differential_16": lambda x, rng: differential_game.costs(x),
    "annulus": lambda x, rng: annulus.costs(x, rng=rng),
}
DRAWS = 20_000  # for P_E
_CANDIDATES = 40
_SETS = 8  # of M = 20 paths, from each of which both packages work out SUR's criterion


class Iteration:
    """The first, after calls at random profiles. Half of its candidates have the greatest P_E in
    the simulation set, and the others are random."""

    def __init__(self, name: str) -> None:
        plan, self.rng = study(name, method="sur").plan, np.random.default_rng(0)
        self.search = search = StepwiseUncertaintyReduction(plan)
        self.points = plan.grid.points(search.sample(plan.initial, self.rng))
        calls = [
            Call(0, codes := search.codes(point), point, SIMULATORS[name](codes, self.rng))
            for point in self.points.repeat(plan.options.replicates, axis=0)
        ]
        self.costs = np.reshape([c.costs for c in calls], (plan.initial, -1, len(plan.grid.shape)))
        self.belief = search.belief(Calls(plan.game.space, asked=calls))
        self.part = search.subgame(self.belief, self.rng)

    @property
    def noise(self) -> Array | None:
        """The variance of each point's mean, from its replicates."""
        count = self.costs.shape[1]
        return self.costs.var(axis=1, ddof=1) / count if count > 1 else None

    def keep(self, actions: list[list[int]]) -> None:
        """Simulate these actions of each player, which rounding might otherwise choose anew."""
        self.part = Subgame.of(self.belief, self.search.grid, [*map(np.array, actions)])

    def candidates(self) -> Array:
        grid = self.part.grid
        new = np.setdiff1d(np.arange(grid.size), grid.locate(self.points))
        best = new[least(-self.probabilities(new, 1000), _CANDIDATES // 2)]
        return np.append(best, self.rng.choice(np.setdiff1d(new, best), len(best), False))

    def hyperparameters(self) -> dict[str, Array]:
        priors = [cost.prior for cost in self.belief.model.outputs]
        kernels = [prior.kernel.first(Matern) for prior in priors]
        variances = [k.variance * p.scaling.scale**2 for k, p in zip(kernels, priors, strict=True)]
        return {"lengths": np.array([k.lengths for k in kernels]), "variances": np.array(variances)}

    def log_likelihoods(self) -> Array:
        """Of the costs, in their own units, under each player's fitted model."""
        values = []
        for i, cost in enumerate(self.belief.model.outputs):
            kernel, scaling = cost.prior.kernel.first(Matern), cost.prior.scaling
            signal = kernel.variance * kernel.correlation(self.points, self.points)
            noise = np.full(len(signal), 1e-8) if self.noise is None else self.noise[:, i]
            law = multivariate_normal(cov=scaling.scale**2 * signal + np.diag(noise))
            values.append(law.logpdf(self.costs[..., i].mean(axis=1) - scaling.centre))
        return np.array(values)

    def gaps(self, flat: Array, mean: Array, sd: Array, pe: Array) -> dict[str, float]:
        """The greatest from another posterior at these profiles: of the mean in its standard
        deviations, of the standard deviation as a share, and of P_E."""
        model, points = self.belief.model, self.part.grid.points(self.part.grid.profiles(flat))
        means = model.in_cost_units(np.column_stack([cost.mean(points) for cost in model.outputs]))
        sds = [c.prior.scaling.scale * c.posterior.variance(points) ** 0.5 for c in model.outputs]
        return {
            "mean": np.abs((means - mean) / sd).max(),
            "sd": np.abs(np.column_stack(sds) / sd - 1).max(),
            "pe": np.abs(self.probabilities(flat, DRAWS) - pe).max(),
        }

    def probabilities(self, flat: Array, draws: int) -> Array:
        part, model = self.part, self.belief.model
        profiles = part.grid.profiles(flat)
        return self.search.probabilities(model, part.tables, part.views, profiles, self.rng, draws)

    def spreads(self, flat: Array) -> tuple[Array, Array, Array]:
        """A set of paths in cost units, as profiles × (players · M), and SUR's criterion from it:
        with Γ as nashbo defines it, and as GPGame does."""
        games, errors = self.search.simulate(self.belief, self.part, self.rng)
        update = Foxy(self.belief.model, self.part.views, errors, self.search.options, self.rng)
        slopes, shifts = update(flat)
        pooled = np.empty(shifts.shape[2:])
        for c, k in np.ndindex(pooled.shape):
            paths = games.paths + slopes[:, :, c] * shifts[:, :, c, k, None]
            pooled[c, k] = _pooled_spread(paths.reshape(*paths.shape[:2], *games.shape))
        costs = self.belief.model.in_cost_units(games.paths.swapaxes(1, 2))
        drawn = costs.transpose(1, 2, 0).reshape(self.part.grid.size, -1)
        return drawn, expected_spread(games, update, flat), np.nanmean(pooled, axis=1)


def _pooled_spread(tables: Array) -> float:
    """log det cov of the costs at all equilibria of all the paths, M × players × the grid.

    GPGame also counts the grid's last profile where it is no equilibrium, since it tests that
    profile for a player only if another on the same line has passed the players before.
    """
    by_player = tables.swapaxes(0, 1)
    passed = np.ones(by_player.shape[1:], bool)
    last: list[Any] = [-1] * len(by_player)
    for i, own in enumerate(by_player):
        is_best = own == own.min(axis=i + 1, keepdims=True)
        is_best[:, *last] |= ~passed[:, *last[:i], :-1, *last[i + 1 :]].any(axis=1)
        passed &= is_best
    costs = by_player[:, passed]
    return np.linalg.slogdet(np.cov(costs))[1] if costs.shape[1] > len(costs) else np.nan


def _agreement(a: Iterable[Array], b: Iterable[Array]) -> float:
    """The mean rank correlation between each row of a and the same row of b."""
    return float(np.mean([spearmanr(*pair).statistic for pair in zip(a, b, strict=True)]))


def _rounded(values: Any) -> Any:
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def iterations(*names: str) -> Iterator[tuple[str, Any]]:
    for name in names or SIMULATORS:
        ours = Iteration(name)
        flat = ours.candidates()
        data = {"points": ours.points, "costs": ours.costs.mean(axis=1), "candidates": flat}
        paths, nearest, pooled = zip(*(ours.spreads(flat) for _ in range(_SETS)), strict=True)
        data |= {"seed": np.array(0), "draws": np.array(DRAWS), "paths": np.hstack(paths)}
        data |= {} if ours.noise is None else {"noise": ours.noise}
        theirs = ask_gpgame("iteration", ours.part.grid, **data, **ours.hyperparameters())
        sur, again = theirs.pop("sur"), theirs.pop("sur_again")
        reached = ours.log_likelihoods()
        figures = {
            "likelihood_gap": np.abs(reached - theirs["log_likelihood"]).max(),
            "likelihood_gap_standardised": np.abs(
                reached - theirs["log_likelihood_standardised"]
            ).max(),
            "pe_greatest": theirs["pe_own"].max(),
            "sur_agreement": _agreement(nearest, sur),
            "sur_agreement_when_pooled": _agreement(pooled, sur),
            "sur_theirs_with_itself": _agreement(sur, again),
            "sur_theirs_on_other_paths": _agreement(sur, np.roll(sur, 1, axis=0)),
            "sur_ours_on_other_paths": _agreement(nearest, np.roll(nearest, 1, axis=0)),
        }
        for fit in ("own", "given"):  # GPGame's own hyperparameters, and then nashbo's
            gaps = ours.gaps(flat, *(theirs[f"{part}_{fit}"] for part in ("mean", "sd", "pe")))
            figures |= {f"{part}_gap_{fit}": gap for part, gap in gaps.items()}
        reference = {key: _rounded(theirs[key]) for key in sorted(theirs)}
        reference |= {"actions": [own.tolist() for own in ours.part.kept], "at": flat.tolist()}
        yield name, {key: _rounded(value) for key, value in figures.items()} | {"gpgame": reference}
