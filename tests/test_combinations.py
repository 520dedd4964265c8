"""Features that combine with no code written for the pair, on games with closed forms."""

import numpy as np
import pytest

import nashbo
from nashbo import Game, Integer, NashboError, Player, Real


def market(q):
    """Unconstrained, each of n firms makes about 10 / (n + 2)."""
    return {"firm": q * (10 - q.sum()) - q**2 / 2, "smoke": (q**2).sum()}


def firms(count, own=None, shared=None):
    return Game(
        [Player("firm", {"q": Real(0, 4)}, goal="maximize", count=count, constraints=own)], shared
    )


def taxed(t, q):
    """The firm makes q = ln(8 / (1 + t)), or what its limit allows."""
    return {"state": -t * q, "firm": (1 + t) * q + 8 * np.exp(-q), "smoke": q**2}


def state_and_firm(leader=None, follower=None):
    state = Player("state", {"t": Real(0, 5)}, leads=True, constraints=leader)
    return Game([state, Player("firm", {"q": Real(0, 3)}, constraints=follower)])


def search_and_hide(x, y):
    """Each splits a budget of one. The hider takes either end, and the seeker the middle."""
    gap = (x[0] - y[0]) ** 2 + (x[1] - y[1]) ** 2
    return {"seeker": np.cosh(gap), "hider": -np.cosh(gap)}


def budgets():
    pairs = ("seeker", "x"), ("hider", "y")
    return Game(
        [Player(name, {v: Real(0, 1, size=2)}, constraints=[f"sum({v}) == 1"]) for name, v in pairs]
    )


def crowding(x):
    """Each wants to be far from the others, and pays for the right end."""
    return -(((x[:, None] - x) ** 2).sum(axis=1)) / (len(x) - 1) + 0.4 * np.sin(x)


def volunteers(v):
    return 0.3 * v + (1 - v.max())


# The game, its simulator, the answer's first values and their ranges, and its reduced variables.
PURE = {
    "count, a shared cap": (firms(5, shared=["sum(q) <= 5"]), market, [1], [4], 2),
    "count, a cap of one's own": (firms(4, own=["q + 0.1 * sum(q) <= 1.4"]), market, [1], [4], 2),
    "count, a learnt cap": (firms(5, shared=["smoke <= 7.2"]), market, [1.2], [4], 2),
    "leads, its follower's limit": (
        state_and_firm(follower=["smoke <= 0.25"]),
        taxed,
        [8 / np.exp(0.5) - 1, 0.5],
        [5, 3],
        2,
    ),
    "leads, its own limit": (
        state_and_firm(leader=["smoke >= 1.44"]),
        taxed,
        [8 / np.exp(1.2) - 1, 1.2],
        [5, 3],
        2,
    ),
}
# The game, its simulator, the chance of the second player's last action, and its variables.
MIXED = {
    "a budget": (budgets(), search_and_hide, 0.5, 4),
    "count": (Game([Player("p", {"x": Real(0, 1)}, count=3)]), crowding, 0.5 - 0.2 * np.sin(1), 3),
    "count, whole numbers": (
        Game([Player("p", {"v": Integer(0, 1)}, count=4)]),
        volunteers,
        1 - 0.3 ** (1 / 3),
        4,
    ),
}


@pytest.mark.parametrize("name", PURE)
def test_constraints_with_roles_and_with_a_leader(name):
    game, simulator, answer, ranges, variables = PURE[name]
    result = nashbo.solve(simulator, game, budget=20 * variables, tolerance=1e-2)
    assert result.status == "found"
    assert (np.abs(result.x[: len(answer)] - answer) / ranges).max() < 0.01


@pytest.mark.parametrize("name", MIXED)
def test_mixed_play_with_own_constraints_and_with_roles(name):
    game, simulator, chance, variables = MIXED[name]
    result = nashbo.solve(
        simulator, game, equilibrium="mixed", budget=30 * variables, tolerance=1e-3
    )
    assert result.status == "found" and len(result.mixed) == len(game.players)
    assert result.mixed[1] == pytest.approx([1 - chance, chance], abs=0.005)


def test_every_call_keeps_a_roles_constraints_and_the_price_is_the_variational_one():
    result = nashbo.solve(market, firms(5, ["q >= 0.25"], ["sum(q) <= 5"]), budget=25)
    calls = result.evaluations[[f"q{k}" for k in range(1, 6)]]
    assert calls.min(axis=None) >= 0.25 and calls.sum(axis=1).max() <= 5 + 1e-9
    assert result.constraints.player.tolist() == [None, "firm"]
    assert result.constraints.multiplier.tolist() == pytest.approx([3, 0], abs=0.01)


def test_a_roles_budget_is_each_players_own():
    def costs(x):
        u = x.reshape(3, 2)
        return (u * (u.sum(axis=0) + np.array([0, 2]))).sum(axis=1)

    game = Game([Player("fleet", {"u": Real(0, 1, size=2)}, count=3, constraints=["sum(u) == 1"])])
    result = nashbo.solve(costs, game, budget=24)
    assert result.x == pytest.approx([0.75, 0.25] * 3, abs=1e-3)


def test_numbered_outputs_that_a_constraint_names_are_read_as_they_came():
    def lines(q):
        return market(q) | {"line1": q.sum() / 10, "line2": q.sum() / 10, "line3": q.sum()}

    result = nashbo.solve(lines, firms(3, shared=["line3 <= 4.5"]), budget=14)
    assert result.x == pytest.approx([1.5] * 3, abs=0.01)


def test_uneven_earlier_calls_leave_the_design_to_learn_a_roles_constraint():
    role = Player(
        "firm",
        {"q": Real(0, 4)},
        goal="maximize",
        cost="profit",
        count=3,
        constraints=["profit >= 1"],
    )
    session = nashbo.Session(Game([role]), budget=9)
    for q in 4 * np.random.default_rng(0).random((10, 3)):
        session.tell(q, {"profit": market(q)["firm"]})
    for _ in range(9):
        q = np.array(session.ask(1)[0])
        session.tell(q, {"profit": market(q)["firm"]})
    assert session.result().constraints.slack[0] == pytest.approx(5, abs=0.2)


def test_a_mixtures_slack_is_that_of_its_tightest_action():
    game = Game([Player("p", {"x": Real(0, 1)}, count=3, constraints=["x <= 0.8"])])
    (row,) = nashbo.solve(crowding, game, equilibrium="mixed", budget=14).constraints.itertuples()
    assert row.slack == pytest.approx(0, abs=1e-6) and np.isnan(row.multiplier)


def test_verify_takes_a_roles_mixture():
    game, simulator, chance, _ = MIXED["count, whole numbers"]
    for p, status in ((chance, "found"), (0.8, "refuted")):
        given = {"actions": [[0, 1]] * 4, "mixed": [[1 - p, p]] * 4}
        assert (
            nashbo.verify(
                simulator, game, given, equilibrium="mixed", budget=30, tolerance=0.01
            ).status
            == status
        )


@pytest.mark.parametrize(
    ("build", "options", "words"),
    [
        (lambda: firms(3, shared=["q1 <= 1"]), {}, "q1 singles out one"),
        (lambda: firms(3, own=["q + q2 <= 1"]), {}, "q2 singles out one"),
        (lambda: firms(3, shared=["q <= 1"]), {}, r"sum\(q\)"),
        (lambda: firms(3, shared=["max(q) - min(q) >= 1"]), {}, "identical players make one move"),
        (
            lambda: firms(3, shared=["sum(q) <= 1"]),
            {"equilibrium": "mixed"},
            "one player's own variables",
        ),
        (
            lambda: firms(3, own=["smoke <= 1"]),
            {"equilibrium": "mixed"},
            "one player's own variables",
        ),
        (lambda: firms(3, shared=["min(firm) >= 1"]), {}, "only in its own constraints"),
        (lambda: firms(3, own=["sum(firm) >= 1"]), {}, "only in its own constraints"),
        (lambda: firms(3, own=["sum(q^2) <= 1"]), {}, "takes a variable alone"),
        (lambda: firms(30), {"equilibrium": "mixed"}, "30 players who mix"),
        (state_and_firm, {"equilibrium": "mixed"}, "leads does not combine with equilibrium mixed"),
    ],
)
def test_what_does_not_combine_is_refused(build, options, words):
    with pytest.raises(NashboError, match=words):
        nashbo.solve(market, build(), budget=9, **options)


@pytest.mark.parametrize("size", [1, 2])
def test_a_roles_own_sum_is_over_its_variable_of_any_size(size):
    role = Player("fleet", {"u": Real(0, 1, size=size)}, count=3, constraints=["sum(u) <= 1"])
    assert Game([role]).all_constraints[0].g.names == ["u1_1", "u2_1"][:size]
