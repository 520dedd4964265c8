"""A game with the given traits, built around a planted equilibrium."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.generator.case import Case, Player, positions
from benchmarks.generator.costs import MINIMA, SHARPNESS, TIED, Array, Cost, Limit, TextbookCost
from benchmarks.generator.restatements import restated
from benchmarks.generator.traits import CONTINUOUS, Traits
from benchmarks.generator.variables import Variable, draw_variable
from simulators import textbook_games

_MOST_COMBINATIONS = 150  # of one player's discrete values, which the oracle enumerates


def _players(traits: Traits, rng: np.random.Generator) -> list[Player]:
    players, start = [], 0
    for role, kinds in enumerate(map(str.split, traits.variables)):
        discrete = sum(kind not in (*CONTINUOUS, "fixed") for kind in kinds)
        levels = min(int(_MOST_COMBINATIONS ** (1 / max(discrete, 1))), 14)
        variables = [
            draw_variable(f"x{start + k}", kind, levels, traits.scaled, rng)
            for k, kind in enumerate(kinds, 1)
        ]
        scale = rng.choice([-1, 1]) * 10.0 ** rng.integers(-6, 7) if traits.scaled else 1.0
        offset = scale * rng.choice([0, 10, -1000]) * traits.scaled
        count = traits.count if role == len(traits.variables) - 1 else None
        for number in range(1, (count or 1) + 1):
            name, own = "abc"[role] + str(number) * bool(count), slice(start, start + len(kinds))
            players.append(Player(name, role, own, variables, float(scale), float(offset)))
            start = own.stop
    return players


def _profile(players: list[Player], move: Callable[[Player], Array]) -> Array:
    """The valid positions nearest to each role's move, which all its players make."""
    moves: dict[int, Array] = {}
    for p in players:
        if p.role not in moves:
            pairs = zip(p.variables, move(p), strict=True)
            moves[p.role] = positions(p.variables, [v.value(place) for v, place in pairs])
    return np.concatenate([moves[p.role] for p in players])


def _view(case: Case, player: Player) -> tuple[Array, Array]:
    """The matrix that gives the mean move of the others in each role, and the role of each row."""
    rows, roles, identity = [], [], np.eye(len(case.answer))
    for role in range(len(case.traits.variables)):
        if others := [p for p in case.players if p.role == role and p is not player]:
            rows.append(np.mean([identity[p.own] for p in others], axis=0))
            roles += [role] * len(rows[-1])
    return np.vstack(rows), np.array(roles)


def _cost(case: Case, player: Player) -> Cost:
    traits, rng = case.traits, np.random.default_rng([case.traits.seed, 2, player.role])
    (view, roles), best, size = _view(case, player), case.answer[player.own], len(player.variables)
    follows = traits.concept == "leader" and player.role > 0
    # The leader's regret needs the followers' equilibria, so each replies to earlier roles alone.
    heeded = roles < player.role if follows else roles >= 0
    shape = "quadratic" if follows and traits.shape in TIED else traits.shape
    shape = "quadratic" if shape == "indifferent" and player.role > 0 else shape
    spillover = rng.normal(size=len(view)) * rng.choice([0, 0.3, 0.3, 10]) / len(view) ** 0.5
    if shape == "pursuit" and player.role < 2:
        rival = np.resize(np.flatnonzero(roles == 1 - player.role), size)
        centres, chase = (view @ case.answer)[None, rival], np.eye(len(view))[rival]
        parts = centres, np.zeros(1), chase, 0.0, np.eye(size), spillover, np.ones(1)
        return Cost(shape, player.own, view, case.answer, *parts, flees=player.role == 1)

    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    hessian = axes * 10 ** rng.uniform(-1, 0.5, size) @ axes.T
    # The slope at the answer is nil, but for a push against each bound that it lies on.
    push = np.select([best <= 0, best >= 1], [-1, 1]) * hessian.diagonal().min()
    push *= rng.choice([0.1, 2])  # the second leaves a cost that is nearly linear
    is_pushed = traits.on_bound and shape not in MINIMA
    centres = rng.uniform(0.05, 0.95, (MINIMA.get(shape, 1), size))
    centres[0] = best + np.linalg.solve(hessian, push) * is_pushed
    floors = np.append(0, rng.uniform(0.02, 0.3, len(centres) - 1))
    coupling = rng.normal(size=(size, len(view))) * heeded
    coupling *= rng.uniform(0.2, 1.1) / np.linalg.norm(coupling, 2)
    if traits.coupling:
        coupling = np.full_like(coupling, traits.coupling)
    sharpness = np.resize(SHARPNESS.get(shape, 1), len(centres))
    parts = centres, floors, coupling, float(rng.choice([0, 2])), hessian, spillover, sharpness
    return Cost(shape, player.own, view, case.answer, *parts)


def _half_space(case: Case, named: Array, share: float, rng: np.random.Generator) -> Limit:
    """It holds at the anchor, and ends that share of the way from there to the answer."""
    weights = (rng.uniform(0.3, 1, len(named)) * rng.choice([-1, 1], len(named))).round(2) * named
    alike = [p.own for p in case.players if p.role == case.players[-1].role and named[p.own].any()]
    for own in alike[::-1]:
        weights[own] = weights[alike[0]] / len(alike)
    weights *= 1 if weights @ (case.answer - case.anchor) >= 0 else -1
    level = weights @ (case.anchor + share * (case.answer - case.anchor))
    return Limit(weights, np.zeros(len(named)), 1, round(float(level) + 0.0011, 3))


def _limits(case: Case, rng: np.random.Generator) -> list[Limit]:
    kind, players = case.traits.constraints, case.players
    kinds = np.array([variable.kind for variable in case.variables])
    roles = np.repeat([p.role for p in players], [len(p.variables) for p in players])
    # A constraint that tied two followers would give them a continuum of equilibria.
    numeric = ~np.isin(kinds, ["texts", "fixed"]) & (roles < 2 + (case.traits.concept != "leader"))
    if case.traits.count and kind == "shared":  # which is on the mean of their values
        numeric &= np.isin(kinds, ["real", "step", "integer"]) | (roles < roles[-1])
    movers = [int(role) for role in np.unique(roles[numeric])]
    if not kind or not movers:
        return []
    if kind == "shared":
        return [
            _half_space(case, numeric, share, rng) for share in (0.6, 1.2)[: rng.integers(1, 3)]
        ]
    if kind == "curved":
        radius = 0.7 * np.linalg.norm((case.answer - case.anchor)[numeric]) + 0.1
        return [Limit(numeric * 1.0, case.anchor.round(2), 2, round(float(radius**2), 3))]
    if kind == "coupled":
        # A wedge, which leaves the last mover few replies or none to some of the others' moves.
        upper = replace(_half_space(case, numeric, 0.3, rng), owner=movers[-1])
        weights = -(upper.weights * rng.uniform(0.4, 1.6, len(numeric))).round(2)
        lower = replace(upper, weights=weights, level=round(float(weights @ case.anchor) + 0.1, 3))
        first = replace(_half_space(case, numeric, 0.8, rng), owner=movers[0])
        return [upper, lower, first][: rng.integers(2, 4)]
    limits = []
    for role in movers:
        is_own = np.zeros(len(roles), bool)
        is_own[mine := players[role].own] = True
        reals = is_own & (kinds == "real")
        is_equality = kind == "equality" and reals.sum() > 1
        limit = _half_space(case, reals if is_equality else numeric & is_own, 0.6, rng)
        level = float(limit.weights @ case.anchor) if is_equality else limit.level
        for k, player in enumerate(players):
            weights = np.roll(limit.weights, player.own.start - mine.start)
            own = replace(
                limit, weights=weights, owner=k, level=level, is_equality=bool(is_equality)
            )
            limits += [own] * (player.role == role)
    return limits


def _working(case: Case, rng: np.random.Generator) -> Limit | None:
    """Calls fail past a plane, well beyond the answer or just beside it."""
    if case.traits.failures in (None, "scattered"):
        return None
    by_role = [rng.normal(size=len(kinds.split())) for kinds in case.traits.variables]
    sizes = np.bincount([p.role for p in case.players])
    weights = np.concatenate([by_role[p.role] * (p.role < 2) / sizes[p.role] for p in case.players])
    weights /= np.linalg.norm(np.concatenate(by_role[:2]))
    weights *= 1 if weights @ (case.answer - 0.5) >= 0 else -1  # so that most of the box works
    margin = 0.01 if case.traits.failures == "beside" else 0.2
    return Limit(weights, case.answer, 1, max(margin, weights @ (case.anchor - case.answer) + 0.01))


def _textbook(traits: Traits) -> Case:
    assert traits.family and traits.box
    low, high = textbook_games.BOXES[traits.box]
    size, players = len(traits.variables[0].split()), []
    for role, own in enumerate([slice(0, size), slice(size, 2 * size)]):
        variables = [Variable(f"x{k + 1}", "real", low, high) for k in range(own.start, own.stop)]
        players.append(Player("ab"[role], role, own, variables, scale=-1.0, offset=0.0))
    answer = (textbook_games.equilibrium(size, traits.seed) - low) / (high - low)
    costs = [TextbookCost(traits.family, traits.seed, role, low, high) for role in (0, 1)]
    return Case(traits, players, answer, answer, costs)


def generate(traits: Traits) -> Case:
    if traits.family:
        return _textbook(traits)
    rng = np.random.default_rng([traits.seed, 1])
    players = _players(traits, rng)

    def inside(player: Player) -> Array:
        return rng.uniform(0.15, 0.85, len(player.variables)).round(2)

    def planted(player: Player) -> Array:
        return np.append(rng.integers(2), inside(player)[1:]) if traits.on_bound else inside(player)

    case = Case(traits, players, _profile(players, planted), _profile(players, inside))
    if traits.actions:
        drawn = [
            _profile(players, lambda p: rng.random(len(p.variables)))
            for _ in range(traits.actions - 2)
        ]
        rows = [*map(case.values, rng.permutation([case.answer, case.anchor, *drawn]))]
        for player in players:
            player.actions = [*map(list, dict.fromkeys(tuple(row[player.own]) for row in rows))]
    case.costs = [_cost(case, player) for player in players]
    case.limits, case.working = _limits(case, rng), _working(case, rng)
    return restated(case, rng)
