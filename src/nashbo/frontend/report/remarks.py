"""Sentences on what a result's numbers are of, which equilibrium it is, and its noise."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from nashbo.base.errors import listing
from nashbo.frontend.report.wording import point_label, printable
from nashbo.run.storage.columns import column
from nashbo.solver.evidence.verdict import FOUND

if TYPE_CHECKING:
    from nashbo.run.result import Result

_NEARBY = 0.3  # of each range: the calls that measure the noise at a point
_LEAST_FREEDOM = 4  # with fewer degrees, a standard deviation is often off by a factor of three


def _subject(result: "Result") -> Iterator[str]:
    """Yield sentences on what the numbers refer to, for a sweep or a social optimum."""
    if sweep := result._plan.game.sweep:
        yield f"These moves and values are those at {sweep.label(sweep.rows[sweep.middle])}."
        yield "Regrets, bounds and tolerances are the greatest of any row."
    if result._plan.is_social:
        yield "The regret, the bound and the tolerance are those of the weighted total."
        if result._plan.moves_roles_together:
            yield "It is the best of the profiles in which identical players make one move."


def _which_equilibrium(result: "Result") -> Iterator[str]:
    """Yield sentences on whether the equilibrium is variational, stable and unique."""
    plan = result._plan
    shared = result.constraints[result.constraints.player.isna()]
    is_nash = plan.options.equilibrium == "nash"
    is_solved = plan.at is None and result.status == FOUND
    if shared.multiplier.fillna(0).any() and is_solved and is_nash and plan.game.leader is None:
        yield "A shared constraint binds, so there are many equilibria."
        yield "This is the variational one, in which every player faces the same price."
    stable = result.equilibria[column(result._names, "stable")].tolist()
    if stable and stable[0] is False:
        yield f"The {point_label(result)} is unstable: best replies lead away from it."
    if plan.options.all_equilibria and is_solved and len(stable) == 1:
        yield "The model allows no other equilibrium."
    if stable and stable[0] is True:
        yield f"The {point_label(result)} is stable: best replies lead back to it."
    if (others := len(stable) - 1) > 0:
        yield f"The model shows {others} other {'candidates' if others > 1 else 'candidate'}."
        if is_nash and not (plan.on_grid or plan.game.sweep or plan.options.all_equilibria):
            yield "`all_equilibria: true` tests every one."


def _noise(result: "Result") -> Iterator[str]:
    """Yield sentences on the estimated noise at the solution, for costs with no given noise."""
    if result._plan.options.common_seeds:  # a handful of seeds say too little of their spread
        return
    game, model = result._plan.game, result._model
    point = game.space.point(game.space.read(result.x))
    measured, unmeasured = [], []
    for player, (name, cost) in enumerate(zip(game.names, model.outputs, strict=True)):
        if result._plan.noise[player] or not cost.is_noisy or not cost.noise_sd(point):
            continue
        if cost.residual_freedom(point, _NEARBY) >= _LEAST_FREEDOM:
            measured.append(f"{cost.noise_sd(point):.2g} for {name}")
        else:
            unmeasured.append(name)
    if measured:
        sds = listing(measured)
        yield f"The noise of one call there has an estimated standard deviation of {sds}."
    if unmeasured:
        yield f"Too few calls lie near it to measure the noise of {listing(unmeasured)}."


def _kept_changes(result: "Result") -> Iterator[str]:
    if result.kept_changes:
        changes = "; ".join(map(printable, result.kept_changes))
        yield f"Earlier calls were kept through these changes: {changes}."


def remarks(result: "Result") -> str:
    """Return the paragraph of remarks that follows a result's numbers, which may be empty."""
    topics = (_subject, _which_equilibrium, _noise, _kept_changes)
    return " ".join(sentence for topic in topics for sentence in topic(result._shown))
