"""Generated games: nashbo on a few, and the oracle against brute force and planted faults."""

import subprocess
import sys
from dataclasses import fields, replace
from itertools import count, islice, product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import nashbo
from benchmarks.generator import oracle, replies, tables, traits
from benchmarks.generator.games import generate
from benchmarks.generator.scripts import definitions, script
from benchmarks.generator.traits import Traits, draw
from benchmarks.generator.trial import CRASH, RESUME, Trial, trial
from nashbo.planning.plan import Plan
from support import ROOT

SMALL = Traits(1, ("integer", "integer"), actions=5, tolerance=1e-3)
QUICK = 0, 1, 3, 5, 8, 10, 22, 30  # seeds of unlike games that take a few seconds at most
# The kinds of game on which nashbo or the oracle has been at fault.
REGRESSIONS = [
    Traits(1, ("integer", "integer"), "leader", constraints="coupled", tolerance=1e-2),
    Traits(28, ("integer", "integer"), actions=5, failures="scattered", tolerance=1e-3),
    Traits(76, ("integer",) * 2, "nash_ks", "unequal_minima", actions=5, constraints="coupled"),
    # A deeper minimum lies beyond a wide one, whose slope falls only near the corners.
    Traits(1032, ("real real real real", "real"), shape="unequal_minima", tolerance=1e-2),
    draw(88),  # the follower's reaction narrows the leader's deeper minimum
    draw(183),  # one player's best profile lies in a corner that a smooth model passes over
    draw(118),  # the bargain lies where a model of the failures puts more of them
]


@pytest.mark.parametrize("game", [*map(draw, QUICK), *REGRESSIONS], ids=repr)
def test_nashbo_neither_crashes_nor_misleads_nor_resumes_differently(game):
    ended = trial(game)
    assert ended.fault is None, script(generate(game))


def test_every_trait_is_drawn_and_every_game_is_valid_input():
    drawn = [*map(draw, range(300))]
    seen = {f.name: {getattr(game, f.name) for game in drawn} for f in fields(Traits)}
    for name in ("concept", "shape", "noise", "constraints", "failures"):
        assert seen[name] == set(getattr(traits, f"{name.removesuffix('s').upper()}S"))
    players = [own.split() for game in drawn for own in game.variables]
    assert {len(own) for own in players} == {1, 2, 3, 4, 5, 6}
    assert {kind for own in players for kind in own} == set(traits.KINDS)
    for game in drawn[:60]:
        exec(definitions(generate(game)), names := {})
        names["options"].pop("x", None)
        nashbo.Session(names["game"], **names["options"]).close()


def test_the_oracle_shares_no_code_with_the_solver():
    code = "import sys, benchmarks.generator.oracle; sys.exit('nashbo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def scan(case, player, z, size):
    """The player's feasible moves from z, with its real variables on a grid."""
    mover = case.players[player]
    steps = np.array([*product(np.linspace(0, 1, size), repeat=int(mover.reals.sum()))])
    moves = np.repeat(mover.options, len(steps), axis=0)
    moves[:, mover.reals] = np.tile(steps, (len(mover.options), 1))
    profiles = replies.moved(z, mover.own, moves)
    return profiles[replies.meets(replies.limits_on(case, player), profiles)]


def test_best_replies_are_feasible_and_no_scan_beats_them():
    cases = (generate(draw(seed)) for seed in count())
    for case in islice((c for c in cases if c.players[0].reals.sum() <= 2), 80):
        z = np.where(np.arange(len(case.anchor)) % 2, case.anchor, case.answer)
        best, scanned = replies.best_replies(case, 0, z), scan(case, 0, z, 41)
        assert replies.meets(replies.limits_on(case, 0), best).all()
        assert all(
            v.admits(v.value(p)) for z in best for v, p in zip(case.variables, z, strict=True)
        )
        if len(scanned):
            assert case.costs[0](best).max() <= case.costs[0](scanned).min() + 1e-9, case.traits


@pytest.mark.parametrize("seed", range(6))
def test_the_leaders_regret_agrees_with_enumeration(seed):
    case = generate(Traits(seed, ("integer", "integer"), "leader", constraints="coupled"))
    outcomes = []
    for move in case.players[0].options:
        if len(open_ := scan(case, 1, np.append(move, 0), 1)):
            outcomes.append(open_[case.costs[1](open_).argmin()])
    allowed = np.array([z for z in outcomes if replies.meets(case.limits, z)])
    costs = case.costs[0](allowed)
    regrets = [replies.leader_regret(case, z) for z in allowed]
    assert regrets == pytest.approx(costs - costs.min())


@pytest.mark.parametrize("shape", [name for name in traits.SHAPES if name != "pursuit"])
def test_the_planted_answer_is_an_equilibrium(shape):
    for seed, on_bound in product(range(3), (False, True)):
        case = generate(Traits(seed, ("real integer", "log texts"), "nash", shape, on_bound))
        assert max(replies.pure_regret(case, i, case.answer) for i in (0, 1)) < 1e-7


def claim(case, z, status):
    x = case.values(z)
    return SimpleNamespace(x=x, status=status, evaluations=pd.DataFrame([[1, *x]]))


def test_the_oracle_tells_true_claims_from_false_ones():
    case = generate(SMALL)
    worst = max(tables.profiles(case), key=lambda z: replies.pure_regret(case, 0, z))
    assert oracle.judge(case, claim(case, case.answer, "found")) is None
    assert oracle.judge(case, claim(case, worst, "refuted")) is None
    assert oracle.judge(case, claim(case, worst, "uncertain")) is None
    assert oracle.judge(case, claim(case, worst, "found")).kind == oracle.WRONG_FOUND
    for denial in ("refuted", "no_pure_equilibrium"):
        assert oracle.judge(case, claim(case, case.answer, denial)).kind == oracle.WRONG_DENIAL
    stray = claim(case, case.answer, "found")
    stray.evaluations.iloc[0, 1] = 999
    assert oracle.judge(case, stray).kind == oracle.BAD_CALL


def test_only_a_claim_that_is_true_within_its_basin_is_put_down_to_a_missed_minimum():
    case = generate(Traits(0, ("real", "real"), shape="unequal_minima", tolerance=1e-3))
    z = case.answer
    for _ in range(99):  # both reply in their shallower basins
        z = np.concatenate([cost.targets(z)[1] for cost in case.costs]).clip(0, 1)
    assert oracle.judge(case, claim(case, z, "found")).kind == oracle.MISSED_MINIMUM
    assert oracle.judge(case, claim(case, z + 0.1, "found")).kind == oracle.WRONG_FOUND


def test_a_fallback_counts_as_a_crash(monkeypatch):
    monkeypatch.setattr("nashbo.surrogate.fitter.SurrogateFitter.__call__", lambda *_: 1 / 0)
    ended = trial(SMALL)
    assert ended.fault.kind == CRASH and "ZeroDivisionError" in ended.fault.detail


def test_a_search_that_depends_on_more_than_its_journal_is_caught(monkeypatch):
    unseeded = np.random.default_rng(0)
    monkeypatch.setattr(Plan, "rng", lambda *_: unseeded)
    assert trial(replace(SMALL, variables=("real", "real"), actions=None)).fault.kind == RESUME


def test_the_command_prints_a_failure_as_a_script_that_repeats_it(monkeypatch, capsys):
    from concurrent.futures import ThreadPoolExecutor

    from benchmarks.generator import __main__ as command

    fault = oracle.Fault(CRASH, "a planted\nfault")
    monkeypatch.setattr(command, "ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))
    monkeypatch.setattr(command, "trial", lambda game: Trial(game, CRASH, fault, 0.0))
    monkeypatch.setattr(sys, "argv", ["generator", "1", "--first", "12"])
    assert command.main() == 1
    printed = capsys.readouterr().out
    assert printed.startswith("# Game 12: crash: a planted fault\n")
    exec(printed, {})
    assert capsys.readouterr().out.endswith("None\n")
