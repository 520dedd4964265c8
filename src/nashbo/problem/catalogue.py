"""Every method and every solution concept. Code is named by its path, and loaded when it runs."""

from typing import Literal, NamedTuple


class Method(NamedTuple):
    """A way to choose calls: on a grid or in a box with a model, or by local finite differences."""

    label: str
    kind: Literal["grid", "box", "local"]
    search: str


class Concept(NamedTuple):
    """A kind of solution. The first of its methods that suits a game is the default.

    `solver` is a class in `concepts`, or for a bargain a function in `equilibria.bargains`.
    """

    solver: str
    methods: tuple[str, ...] = ("regret",)
    grid_search: str = ""  # which stands in for the method's own in a finite game
    allows: tuple[str, ...] = ()  # of count, leads, constraints, verify, sweep and shared variables
    is_ordinal: bool = False  # whether an increasing warp of each cost leaves it in place


METHODS = {
    "pe": Method("P_E", "grid", "searches.grid.pe:ProbabilityOfEquilibrium"),
    "sur": Method("SUR", "grid", "searches.grid.sur:StepwiseUncertaintyReduction"),
    "regret": Method("regret", "box", "searches.continuous.regret:RegretReduction"),
    "ucb_pne": Method("UCB-PNE", "box", "searches.baselines.ucb_pne:UpperConfidence"),
    "random": Method("random", "box", "searches.baselines.random:RandomSearch"),
    "quasi_newton": Method("quasi-Newton", "local", "searches.baselines.quasi_newton:QuasiNewton"),
    "fixed_point": Method("fixed point", "local", "searches.baselines.fixed_point:FixedPoint"),
    "paper_fixed_point": Method(
        "paper's fixed point", "local", "searches.baselines.fixed_point:PaperFixedPoint"
    ),
}


def _bargain(name: str, *allows: str) -> Concept:
    search = "searches.grid.bargaining:Bargaining"
    return Concept(f"equilibria.bargains:{name}", ("sur",), search, ("constraints", *allows))


CONCEPTS = {
    "nash": Concept(
        "concepts.nash:Nash",
        (*METHODS,),
        "",
        ("count", "leads", "constraints", "verify", "sweep"),
        True,
    ),
    "mixed": Concept(
        "concepts.mixed_nash:MixedNash",
        ("regret",),
        "searches.grid.mixed:FiniteMixed",
        ("count", "verify"),
    ),
    "social": Concept("concepts.nash:Nash", allows=("constraints", "sweep"), is_ordinal=True),
    "ks": _bargain("ks", "shared variables"),
    "copula_ks": _bargain("copula_ks", "shared variables"),
    "nash_ks": _bargain("nash_ks"),
}
