"""Which search serves which game."""

from nashbo.base.lazy import by_path
from nashbo.game.catalogue import METHODS
from nashbo.game.plan import Plan
from nashbo.solver.searches.continuous.all_equilibria import AllEquilibria
from nashbo.solver.searches.continuous.sweep import SweepSearch
from nashbo.solver.searches.continuous.verification import Verification
from nashbo.solver.searches.reduced import ReducedSearch
from nashbo.solver.searches.search import Search
from nashbo.solver.searches.zoomed import ZoomedSearch


def search_for(plan: Plan) -> Search:
    if plan.inner is not plan:
        return ReducedSearch(plan, search_for(plan.inner))
    if plan.method == "regret" and not plan.on_grid:
        return ZoomedSearch(plan, search_in_coordinates)
    return search_in_coordinates(plan)


def search_in_coordinates(plan: Plan) -> Search:
    """Return the search for a plan whose game needs no reducing, in that game's coordinates."""
    if plan.at is not None:
        return Verification(plan)
    if plan.game.sweep:
        return SweepSearch(plan)
    if plan.options.all_equilibria:
        return AllEquilibria(plan)
    grid_search = plan.concept.grid_search if plan.on_grid else None
    search: Search = by_path(grid_search or METHODS[plan.method].search)(plan)
    return search
