"""Which search serves which game."""

from collections.abc import Callable

from nashbo.equilibria.bargains import BARGAINS
from nashbo.problem.plan import Plan
from nashbo.searches.baselines.fixed_point import FixedPoint, PaperFixedPoint
from nashbo.searches.baselines.quasi_newton import QuasiNewton
from nashbo.searches.baselines.random import RandomSearch
from nashbo.searches.baselines.ucb_pne import UpperConfidence
from nashbo.searches.continuous.regret import RegretReduction
from nashbo.searches.continuous.verification import Verification
from nashbo.searches.grid.bargaining import Bargaining
from nashbo.searches.grid.mixed import FiniteMixed
from nashbo.searches.grid.pe import ProbabilityOfEquilibrium
from nashbo.searches.grid.sur import StepwiseUncertaintyReduction
from nashbo.searches.roles import ByRole
from nashbo.searches.search import Search

SEARCHES: dict[tuple[str, str], Callable[[Plan], Search]] = {
    ("nash", "pe"): ProbabilityOfEquilibrium,
    ("nash", "sur"): StepwiseUncertaintyReduction,
    ("nash", "regret"): RegretReduction,
    ("nash", "quasi_newton"): QuasiNewton,
    ("nash", "fixed_point"): FixedPoint,
    ("nash", "paper_fixed_point"): PaperFixedPoint,
    ("nash", "ucb_pne"): UpperConfidence,
    ("nash", "random"): RandomSearch,
    ("mixed", "regret"): lambda plan: (FiniteMixed if plan.on_grid else RegretReduction)(plan),
    **{(concept, "sur"): Bargaining for concept in BARGAINS},
}


def search_for(plan: Plan) -> Search:
    if plan.reduced is not plan:
        return ByRole(plan, search_for(plan.reduced))
    if plan.at is not None:
        return Verification(plan)
    return SEARCHES[plan.options.equilibrium, plan.method](plan)
