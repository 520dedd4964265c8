"""Which search serves which game."""

from nashbo.base.lazy import by_path
from nashbo.game.catalogue import METHODS
from nashbo.game.plan import Plan
from nashbo.solver.searches.continuous.all_equilibria import AllEquilibria
from nashbo.solver.searches.continuous.sweep import SweepSearch
from nashbo.solver.searches.continuous.verification import Verification
from nashbo.solver.searches.roles import ByRole
from nashbo.solver.searches.search import Search
from nashbo.solver.searches.social import SocialOptimum


def search_for(plan: Plan) -> Search:
    if plan.reduced is not plan:
        return ByRole(plan, search_for(plan.reduced))
    if plan.at is not None:
        return Verification(plan)
    if plan.is_social:
        return SocialOptimum(plan, search_for(plan.pooled))
    if plan.game.sweep:
        return SweepSearch(plan)
    if plan.options.all_equilibria:
        return AllEquilibria(plan)
    search: Search = by_path(
        (plan.on_grid and plan.concept.grid_search) or METHODS[plan.method].search
    )(plan)
    return search
