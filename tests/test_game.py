import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import nashbo
from nashbo import Choice, Game, Integer, NashboError, Player, Real
from nashbo.game.space import Space
from support import box_game

X = {"x": Real(0, 1)}
positive = st.floats(1e-12, 1e12)


@given(positive, positive, st.booleans(), st.floats(-0.1, 1.1))
def test_reals_never_leave_their_bounds(a, b, log, fraction):
    variable = Real(min(a, b), max(a, b), log)
    values = [*variable.decode(np.array([[fraction], [1 - 1e-16], [1e-17]])), *variable.evenly(7)]
    assert all(variable.min <= value <= variable.max for value in values)
    assert variable.evenly(7)[[0, -1]].tolist() == [variable.min, variable.max]


@given(st.integers(0, 10**6))
def test_values_survive_the_trip_through_the_unit_cube(seed):
    variables = [
        Real(1e-3, 10, log=True),
        Integer(-3, 9),
        Choice(["a", "b", "c"]),
        Choice([5, 1, 2]),
        Real(2, 2),
    ]
    space = Space(dict(zip("vwxyz", variables, strict=True)))
    codes = space.latin_hypercube(5, np.random.default_rng(seed))
    assert space.decode(space.encode(codes)) == pytest.approx(codes)
    assert space.codes(space.array(codes[0])).tolist() == codes[0].tolist()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Real(2, 1), "Swap"),
        (lambda: Real(0, np.inf), "finite"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0, 1.5), "whole"),
        (lambda: Choice("abc"), "list"),
        (lambda: Choice([1, 1.0]), "repeat"),
        (lambda: Player("a", X, goal="maximise"), "Did you mean 'maximize'"),
        (lambda: Player("a", X, actions=0), "at least 1"),
        (lambda: Player("a", X, actions=[[0.5], [2]]), "action 2: x: 2 is outside"),
        (lambda: Player("a", X, actions=[[0.5, 0.5]]), "one value for each"),
        (lambda: Player("a", X, actions=10**12), "limit"),
        (lambda: Player("a", {"x": (0, 1)}), "must be a Real"),
        (lambda: Game([Player("a", X)]), "two or more"),
        (lambda: Game([Player("a", X), Player("b", X)]), "Two variables are named 'x'"),
        (lambda: box_game([1] * 25), "25 players"),
    ],
)
def test_a_bad_game_names_its_fault(build, words):
    with pytest.raises(NashboError, match=words):
        build()


@pytest.mark.parametrize(
    ("game", "options", "words"),
    [
        (box_game(actions=5), {"methd": "pe"}, "methd: unknown key. Did you mean 'method'"),
        (box_game(actions=5), {"method": "SUR"}, "Did you mean 'sur'"),
        (box_game(actions=5), {"method": "pe", "equilibrium": "ks"}, "ks with sur"),
        (box_game(actions=5), {"equilibrium": "mixd"}, "Did you mean 'mixed'"),
        (box_game(actions=5), {"ideal": [0, 0]}, "only to a bargaining"),
        (box_game(actions=5), {"initial": 6, "replicates": 2}, "Raise the budget"),
        (box_game(actions=5), {"noise": [1, 2, 3]}, "a value for each player: 2, not 3"),
        (box_game(actions=5), {"noise": -1}, "noise"),
        (box_game(actions=5), {"budget": True}, "not true"),
        (box_game(), {"method": "sur"}, "Give 'p0' actions"),
        (box_game(), {"budget": 6000}, "distinct points"),
        (box_game([1] * 4, actions=10_000), {}, "profiles: the limit"),
        (Game.shared(X, objectives={"f": "minimize", "g": "minimize"}, candidates=9), {}, "Use ks"),
    ],
)
def test_bad_options_are_refused_before_any_call(game, options, words):
    calls = []
    with pytest.raises(NashboError, match=words):
        nashbo.solve(calls.append, game, **{"budget": 10, **options})
    assert not calls


def test_the_latin_hypercube_is_scipys():
    space = Game([Player(name, {name: Real(0, 1)}) for name in "abc"]).space
    theirs = qmc.LatinHypercube(3, rng=np.random.default_rng(4)).random(9)
    assert space.latin_hypercube(9, np.random.default_rng(4)) == pytest.approx(theirs)
