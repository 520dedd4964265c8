"""The traits of a generated game, and drawing a combination of them from a seed."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from simulators.textbook_games import BOXES, FAMILIES, HELD_OUT

BARGAINS = ("ks", "copula_ks", "nash_ks")
LOCAL_METHODS = ("quasi_newton", "fixed_point")
CONTINUOUS = ("real", "log")

# The values of each trait, with their odds. A clean game has the first of some.
CONCEPTS = {"nash": 11, "leader": 6, "mixed": 2, **dict.fromkeys(BARGAINS, 0.7)}
SIZES = {1: 6, 2: 5, 3: 2, 4: 1, 5: 0.7, 6: 1}
KINDS = {"real": 5, "log": 1, "step": 1, "integer": 3, "numbers": 1, "texts": 1, "fixed": 0.4}
SHAPES = {
    "quadratic": 4,
    "cosh": 2,
    "quartic": 1,
    "kink": 1,
    "steep": 1,
    "two_minima": 2,
    "narrow_minima": 1,
    "unequal_minima": 3,
    "plateau": 1,
    "stairs": 1,
    "indifferent": 0.5,
    "pursuit": 2,
}
CONSTRAINTS = {None: 7, "shared": 1, "own": 1, "coupled": 3, "curved": 1, "equality": 1}
NOISES = {None: 5, "declared": 1, "estimated": 1, "common_seeds": 1}
FAILURES = {None: 6, "region": 1, "beside": 1, "penalty": 1, "scattered": 1}
VERIFIED = {None: 6, "answer": 1, "elsewhere": 1}
GRID_METHODS = {"pe": 2, "sur": 1}
BOX_METHODS = {None: 10, "ucb_pne": 1, "random": 1}
# What else may be asked of pure play, and the kinds of game that suit those questions.
QUESTIONS = {None: 6, "sweep": 2, "all_equilibria": 2, "restated": 3, "textbook": 2, "own_noise": 1}
SWEEPS = {"shift": 2, "new_minimum": 2, "scale": 1}
COUPLINGS = {None: 1, 0.85: 1, 2.0: 2}
RESTATEMENTS = dict.fromkeys(["units", "constant", "order", "goal", "log", "lattice", "wide"], 1)


@dataclass(frozen=True)
class Traits:
    """What kind of game it is, and how it is run. The seed fixes all its numbers."""

    seed: int
    variables: tuple[str, ...] = ("real", "real")  # for each player, its kinds between spaces
    concept: str = "nash"  # a leader is the first player
    shape: str = "quadratic"  # of each player's cost in its own variables
    on_bound: bool = False  # whether the planted equilibrium presses on a bound
    count: int | None = None  # of the last player
    actions: int | None = None  # listed for each player
    constraints: str | None = None
    learnt: bool = False
    noise: str | None = None
    failures: str | None = None
    scaled: bool = False  # with costs, goals and ranges of every size and sign
    tolerance: float | None = None  # as a share of each cost's scale
    method: str | None = None
    batch: int = 1
    verify: str | None = None  # the planted "answer", or a point "elsewhere"
    sweep: str | None = None  # what the swept parameter does to the costs
    all_equilibria: bool = False
    coupling: float | None = None  # the slope of each best reply: over 1, it has several equilibria
    restated: str | None = None  # how it differs from the game that has None here
    family: str | None = None  # of a textbook game, which has no shape
    box: str | None = None  # of a textbook game

    def __repr__(self) -> str:
        given = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return f"Traits({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


def _pick(odds: dict[Any, Any], rng: np.random.Generator) -> Any:
    chances = np.array(list(odds.values()), float)
    return list(odds)[rng.choice(len(odds), p=chances / chances.sum())]


def draw(seed: int, held_out: bool = False) -> Traits:
    """The traits of the game with this seed. A textbook game is of the `held_out` families, or of
    the others."""
    traits = _crossed(seed)
    if traits.concept != "nash":
        return traits
    pick = partial(_pick, rng=np.random.default_rng([seed, 4]))
    kind = pick({"real": 4, "log": 1, "integer": 1, "step": 1})
    pair = Traits(seed, (kind, kind), scaled=traits.scaled, tolerance=traits.tolerance)
    smooth = pick({"quadratic": 2, "cosh": 1})
    match pick(QUESTIONS):
        case "sweep":
            sweep = pick(SWEEPS)
            limits = pick({None: 4, "shared": sweep == "shift", "own": sweep == "shift"})
            tolerance = None if sweep == "scale" else traits.tolerance
            return replace(pair, shape=smooth, sweep=sweep, constraints=limits, tolerance=tolerance)
        case "all_equilibria":
            restated = pick({None: 2, "lattice": kind == "real", "log": kind == "real"})
            return replace(pair, all_equilibria=True, coupling=pick(COUPLINGS), restated=restated)
        case "restated":
            restated = pick(RESTATEMENTS)
            variables = (" ".join(["real"] * pick({1: 1, 2: restated != "lattice"})), "real")
            limits = pick({None: 3, "shared": restated != "lattice", "own": 1})
            return replace(
                pair, variables=variables, shape=smooth, constraints=limits, restated=restated
            )
        case "textbook":
            family = pick({name: (name in HELD_OUT) == held_out for name in FAMILIES})
            own = " ".join(["real"] * pick({2: 8, 3: 3, 4: 1, 5: 0.5, 6: 0.5}))
            box, noise = pick(dict.fromkeys(BOXES, 1)), pick({None: 2, "uneven": 1})
            return Traits(seed, (own, own), noise=noise, tolerance=1e-2, family=family, box=box)
        case "own_noise":
            return replace(pair, actions=pick({None: 1, 5: 1, 12: 2}), noise="undeclared")
    return traits


def _crossed(seed: int) -> Traits:
    """Each trait is drawn by its odds, unless nashbo refuses it beside those drawn before.

    Only a claim can be false, and a game with every difficulty at once seldom ends in one. So half
    of the games are clean: two players, of whom one has a single variable, and exact calls that
    never fail. If such a game has a leader or constraints, the other has a single one too.
    """
    rng = np.random.default_rng([seed, 0])
    is_clean = bool(rng.integers(2))

    pick = partial(_pick, rng=rng)

    def unless_clean(odds: dict[Any, Any]) -> Any:
        return next(iter(odds)) if is_clean else pick(odds)

    concept, shape = pick(CONCEPTS), pick(SHAPES)
    is_bargain, is_plain = concept in BARGAINS, concept == "nash"
    may_count = is_plain or concept == "leader"
    count = unless_clean({None: 8, 2: 1, 3: 1, 20: is_plain}) if may_count else None
    constraints = None if count or concept == "mixed" else pick(CONSTRAINTS)
    sizes = [largest := pick(SIZES)]
    sizes += [min(pick(SIZES), largest) for _ in range(pick({1: 3, 2: 1}))]
    if is_clean:
        sizes = [pick(dict.fromkeys(SIZES, 1)) if is_plain and not constraints else 1, 1]
    kinds = pick({"real": 4, "any": 3, "integer": 4 if constraints else 1})
    variables = []
    for size in rng.permutation(sizes):
        own = [pick(KINDS) if kinds == "any" else kinds for _ in range(size)]
        variables.append(" ".join(["real", *own[1:]] if set(own) == {"fixed"} else own))

    actions = pick({None: 8 * (not is_bargain) * (1 + 3 * is_clean), 5: 1, 12: 1})
    method = None
    if is_plain and not count:
        is_smooth = not constraints and set(" ".join(variables).split()) <= set(CONTINUOUS)
        local = dict.fromkeys(LOCAL_METHODS, 2 * is_smooth)
        method = pick(GRID_METHODS) if actions else unless_clean(BOX_METHODS | local)
    may_learn = constraints not in (None, "equality")
    traits = Traits(
        seed,
        tuple(variables),
        concept,
        shape,
        on_bound=pick({False: 3, True: 2}),
        count=count,
        actions=actions,
        constraints=constraints,
        learnt=pick({False: 3, True: 2 * may_learn}),
        noise=unless_clean(NOISES),
        failures=unless_clean(FAILURES),
        scaled=pick({False: 1, True: 1}),
        tolerance=pick({None: 1, 1e-3: 2, 1e-2: 2}),
        method=method,
        batch=unless_clean({1: 4, 3: 1}),
        verify=None if is_bargain or method else unless_clean(VERIFIED),
    )
    if concept == "mixed":
        own = pick({None: 3, "own": 2, "equality": 1})
        return replace(traits, constraints=own, count=pick({None: 3, 2: 1, 3: len(sizes) == 2}))
    if count:  # a cap that tied followers would give them a continuum of equilibria
        kind = pick({None: 1, "own": 1, "shared": 2 * is_plain})
        return replace(
            traits, constraints=kind, learnt=kind == "shared" and pick({False: 1, True: 1})
        )
    return traits
