"""Which search serves which game."""

from nashbo.base.lazy import by_path
from nashbo.planning.plan import Plan
from nashbo.problem.catalogue import METHODS
from nashbo.searches.continuous.verification import Verification
from nashbo.searches.roles import ByRole
from nashbo.searches.search import Search


def search_for(plan: Plan) -> Search:
    if plan.reduced is not plan:
        return ByRole(plan, search_for(plan.reduced))
    if plan.at is not None:
        return Verification(plan)
    search: Search = by_path(
        (plan.on_grid and plan.concept.grid_search) or METHODS[plan.method].search
    )(plan)
    return search
