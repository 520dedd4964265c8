"""Every method and every solution concept. Code is named by its path, and loaded when it runs."""

from typing import Literal, NamedTuple


class Method(NamedTuple):
    """A way to choose calls: on a grid or in a box with a model, or by local finite differences."""

    label: str
    kind: Literal["grid", "box", "local"]
    search: str


class ConceptEntry(NamedTuple):
    """A kind of solution. The first of its methods that suits a game is the default.

    `solver` is the path of a class, or for a bargaining solution the path of a function.
    """

    solver: str
    methods: tuple[str, ...] = ("regret",)
    grid_search: str = ""  # which stands in for the method's own in a finite game
    allows: tuple[str, ...] = ()  # of count, leads, constraints, verify, sweep and shared variables
    is_ordinal: bool = False  # whether an increasing warp of each cost leaves it in place


METHODS = {
    "pe": Method("P_E", "grid", "solver.searches.grid.pe:ProbabilityOfEquilibrium"),
    "sur": Method("SUR", "grid", "solver.searches.grid.sur:StepwiseUncertaintyReduction"),
    "regret": Method("regret", "box", "solver.searches.continuous.regret:RegretReduction"),
    "ucb_pne": Method("UCB-PNE", "box", "solver.searches.baselines.ucb_pne:UpperConfidence"),
    "random": Method("random", "box", "solver.searches.baselines.random:RandomSearch"),
    "quasi_newton": Method(
        "quasi-Newton", "local", "solver.searches.baselines.quasi_newton:QuasiNewton"
    ),
    "fixed_point": Method(
        "fixed point", "local", "solver.searches.baselines.fixed_point:FixedPoint"
    ),
    "paper_fixed_point": Method(
        "paper's fixed point", "local", "solver.searches.baselines.fixed_point:PaperFixedPoint"
    ),
}


def _bargain(name: str, *allows: str) -> ConceptEntry:
    search = "solver.searches.grid.bargaining:Bargaining"
    return ConceptEntry(
        f"solver.finite_games.bargains:{name}", ("sur",), search, ("constraints", *allows)
    )


CONCEPTS = {
    "nash": ConceptEntry(
        "solver.concepts.nash:Nash",
        methods=tuple(METHODS),
        allows=("count", "leads", "constraints", "verify", "sweep"),
        is_ordinal=True,
    ),
    "mixed": ConceptEntry(
        "solver.concepts.mixed_nash:MixedNash",
        grid_search="solver.searches.grid.mixed:FiniteMixed",
        allows=("count", "verify"),
    ),
    "social": ConceptEntry(
        "solver.concepts.nash:Nash", allows=("count", "constraints", "sweep"), is_ordinal=True
    ),
    "ks": _bargain("ks", "shared variables"),
    "copula_ks": _bargain("copula_ks", "shared variables"),
    "nash_ks": _bargain("nash_ks"),
}
