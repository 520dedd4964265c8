"""Generated games: nashbo on a few, and the oracle against brute force and planted faults."""

import ast
import sys
from copy import copy
from dataclasses import fields, replace
from itertools import count, islice, product

import numpy as np
import pytest

import nashbo
from benchmarks.generator import replies, sentences, solutions, tally, traits
from benchmarks.generator.claims import MISSED_MINIMUM, status
from benchmarks.generator.fields import JUDGES
from benchmarks.generator.findings import Finding, Run, certain
from benchmarks.generator.games import generate
from benchmarks.generator.replies import GeneratedGame
from benchmarks.generator.scripts import definitions, script
from benchmarks.generator.traits import Traits, draw
from benchmarks.generator.trial import CRASH, RESUME, Trial, trial
from benchmarks.generator.truth import Truth
from nashbo.game.plan import Plan
from nashbo.oracle import finite
from nashbo.solver.evidence import notes
from simulators.textbook_games import FAMILIES, HELD_OUT
from support import ROOT

SMALL = Traits(1, ("integer", "integer"), actions=5, tolerance=1e-3)
QUICK = 1, 3, 5, 8, 10, 22, 30  # seeds of unlike games that take a few seconds at most
# The kinds of game on which nashbo or the oracle has been at fault.
REGRESSIONS = [
    Traits(1, ("integer", "integer"), "leader", constraints="coupled", tolerance=1e-2),
    Traits(28, ("integer", "integer"), actions=5, failures="scattered", tolerance=1e-3),
    Traits(76, ("integer",) * 2, "nash_ks", "unequal_minima", actions=5, constraints="coupled"),
    # A deeper minimum lies beyond a wide one, whose slope falls only near the corners.
    Traits(1032, ("real real real real", "real"), shape="unequal_minima", tolerance=1e-2),
    draw(149),  # a fitted noise hides a peak beside the corner of a vast box
    draw(88),  # the follower's reaction narrows the leader's deeper minimum
    draw(183),  # one player's best profile lies in a corner that a smooth model passes over
    draw(118),  # the bargain lies where a model of the failures puts more of them
]


pytestmark = pytest.mark.report


@pytest.fixture(autouse=True)
def reports_without_figures(monkeypatch):
    """The judges read only the words."""
    for module in ("page", "page.figures"):
        for name in ("png_uri", "best_replies", "reactions", "convergence", "slices"):
            monkeypatch.setattr(
                f"nashbo.frontend.report.{module}.{name}", lambda _: "", raising=False
            )


@pytest.mark.parametrize("game", [*map(draw, QUICK), *REGRESSIONS], ids=repr)
def test_nashbo_neither_crashes_nor_misleads_nor_resumes_differently(game):
    ended = trial(game)
    assert not ended.faults, script(generate(game))


def test_every_trait_is_drawn_and_every_game_is_valid_input():
    drawn = [*map(draw, range(1000))]
    seen = {f.name: {getattr(game, f.name) for game in drawn} for f in fields(Traits)}
    for name in ("concept", "shape", "noise", "constraints", "failures", "sweep", "coupling"):
        assert seen[name] >= set(getattr(traits, f"{name.removesuffix('s').upper()}S"))
    assert seen["restated"] == {None, *traits.RESTATEMENTS}
    assert seen["family"] == {None, *FAMILIES} - set(HELD_OUT)
    assert {draw(seed, held_out=True).family for seed in range(300)} == {None, *HELD_OUT}
    players = [own.split() for game in drawn for own in game.variables]
    assert {len(own) for own in players} == {1, 2, 3, 4, 5, 6}
    assert {kind for own in players for kind in own} == set(traits.KINDS)
    for game in drawn[:60]:
        exec(definitions(generate(game)), names := {})
        names["options"].pop("x", None)
        nashbo.Session(names["game"], **names["options"]).close()


def test_every_field_of_a_result_has_a_judge():
    assert JUDGES.keys() == {f.name for f in fields(nashbo.Result) if not f.name.startswith("_")}


def test_every_fixed_sentence_of_a_note_is_known_to_the_judges():
    """One with a number or a name in it is checked whenever a generated game gives it."""
    fixed = [text for name, text in vars(notes).items() if name.isupper() and type(text) is str]
    tree = ast.parse((ROOT / "src/nashbo/frontend/report/remarks.py").read_text())
    yielded = (node.value for node in ast.walk(tree) if isinstance(node, ast.Yield))
    fixed += [node.value for node in yielded if isinstance(node, ast.Constant)]
    every = [sentence for text in fixed for sentence in sentences.split(text)]
    assert len(every) > 30 and [s for s in every if not sentences.is_known(s)] == []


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
    plain = (c for c in cases if not c.traits.family and c.players[0].reals.sum() <= 2)
    for case in islice(plain, 80):
        z = np.where(np.arange(len(case.anchor)) % 2, case.anchor, case.answer)
        best, scanned = GeneratedGame(case).best_replies(0, z), scan(case, 0, z, 41)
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
    regrets = [Truth(case, case.values(z)).regrets(np.zeros(2))[0] for z in allowed]
    assert regrets == pytest.approx(costs - costs.min())


@pytest.mark.parametrize("shape", [name for name in traits.SHAPES if name != "pursuit"])
def test_the_planted_answer_is_an_equilibrium(shape):
    for seed, on_bound in product(range(3), (False, True)):
        case = generate(Traits(seed, ("real integer", "log texts"), "nash", shape, on_bound))
        assert GeneratedGame(case).regrets(case.answer).max() < 1e-7


@pytest.mark.parametrize("how", traits.RESTATEMENTS)
def test_a_restated_game_has_the_same_costs_at_the_same_positions(how):
    first = Traits(3, ("real real", "real"), shape="cosh", constraints="own", scaled=True)
    case, again = generate(first), generate(replace(first, restated=how))
    assert case.players != again.players
    for point in ("answer", "anchor"):
        costs = [
            {p.name: c(getattr(own, point)) for p, c in zip(own.players, own.costs, strict=True)}
            for own in (case, again)
        ]
        assert costs[0] == pytest.approx(costs[1])


def test_strong_replies_give_an_unstable_equilibrium_between_two_stable_ones():
    game = GeneratedGame(case := generate(Traits(2, coupling=2.0)))
    found = np.unique(solutions.all_equilibria(game).round(6), axis=0)
    assert len(found) == 3 and found[1] == pytest.approx(case.answer)
    assert [solutions.growth_rate(game, z) for z in found] == pytest.approx([-1, 1, -1], abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_multiplier_is_what_each_player_gains_as_the_constraint_loosens(seed):
    case = generate(Traits(seed, constraints="shared"))
    case.limits = [limit] = case.limits[:1]
    z = solutions.equilibrium_near(GeneratedGame(case), case.anchor)
    looser = GeneratedGame(replace(case, limits=[replace(limit, level=limit.level + 1e-6)]))
    (price,) = solutions.multipliers(GeneratedGame(case), z)
    assert price > 0 and looser.regrets(z) / 1e-6 == pytest.approx([price] * 2, rel=1e-2)


def solved(game):
    exec(definitions(generate(game)), names := {})
    result = nashbo.solve(names["case"].simulator, names["game"], **names["options"])
    return Run(names["case"], names["options"], result, [])


@pytest.fixture(scope="module")
def capped():
    return solved(Traits(1, constraints="shared", tolerance=1e-3))


def changed(run, **values):
    vars(result := copy(run.result)).update(values)
    return Run(run.case, run.options, result, [])


def false_ones(findings):
    return [finding for finding in findings if finding.holds is False]


SPOILT = {
    "x": lambda x: x + 2,
    "costs": lambda costs: costs + 1,
    "probability": lambda _: 0.5,
    "regret": lambda regret: regret + 1,
    "regret_bound": lambda bound: bound - 1,
    "local_bound": lambda bound: bound - 1,
    "tolerance": lambda tolerance: 2 * tolerance,
    "note": lambda _: "All is well.",
    "replies": lambda table: table.assign(x1=table.x1 / 2),
    "constraints": lambda table: table.assign(multiplier_low=99.0, multiplier_high=100.0),
    "outputs": lambda outputs: outputs | {"profit": 1.0},
    "intervals": lambda table: table + 0.1,
    "welfare": lambda table: table + 1,
    "equilibria": lambda table: table.assign(status="uncertain", stable=True),
    "fallbacks": lambda _: 1,
    "kept_changes": lambda _: ["the tax"],
    "evaluations": lambda table: table.assign(cost_a=0.0),
    "trace": lambda table: table[:-1],
}


@pytest.mark.parametrize("field", SPOILT)
def test_each_judge_passes_a_true_field_and_catches_a_spoilt_one(field, capped):
    assert not false_ones(JUDGES[field](capped))
    spoilt = changed(capped, **{field: SPOILT[field](getattr(capped.result, field))})
    assert false_ones(JUDGES[field](spoilt))


def test_true_claims_and_denials_are_told_from_false_ones():
    run = solved(SMALL)
    game, case = run.truth.game, run.case
    worst = max(finite.profiles(game), key=lambda z: game.regret(0, z))
    for z, true in ((case.answer, ["found"]), (worst, ["refuted"])):
        for word in ("found", "refuted", "no_pure_equilibrium", "uncertain"):
            is_false = bool(false_ones(status(changed(run, x=case.values(z), status=word))))
            assert is_false == (word not in (*true, "uncertain"))


def test_only_a_claim_that_is_true_within_its_basin_is_put_down_to_a_missed_minimum(capped):
    case = generate(Traits(0, ("real", "real"), shape="unequal_minima", tolerance=1e-3))
    z = case.answer
    for _ in range(99):  # both reply in their shallower basins
        z = np.concatenate([cost.targets(z)[1] for cost in case.costs]).clip(0, 1)
    for x, is_local in ((z, True), (z + 0.1, False)):
        (finding,) = false_ones(status(replace(changed(capped, x=x), case=case)))
        assert (MISSED_MINIMUM in finding.detail) == is_local


def test_a_field_fails_by_one_certain_miss_or_by_too_many_others():
    def games(misses):
        return [[Finding("intervals", k >= misses), certain("x", True, "")] for k in range(200)]

    assert tally.failing(tally.counts(games(12))) == []
    assert tally.failing(tally.counts(games(22))) == ["intervals"]
    assert tally.failing(tally.counts([*games(0), [certain("x", False, "")]])) == ["x"]


def test_a_fallback_counts_as_a_crash(monkeypatch):
    monkeypatch.setattr("nashbo.model.fitter.SurrogateFitter.__call__", lambda *_: 1 / 0)
    (fault,) = trial(SMALL).faults
    assert fault.field == CRASH and "ZeroDivisionError" in fault.detail


def test_a_search_that_depends_on_more_than_its_journal_is_caught(monkeypatch):
    unseeded = np.random.default_rng(0)
    monkeypatch.setattr(Plan, "rng", lambda *_: unseeded)
    ended = trial(replace(SMALL, variables=("real", "real"), actions=None))
    assert RESUME in [fault.field for fault in ended.faults]


def test_the_command_prints_a_failure_as_a_script_that_repeats_it(monkeypatch, capsys):
    from concurrent.futures import ThreadPoolExecutor

    from benchmarks.generator import __main__ as command

    fault = certain(CRASH, False, "a planted\nfault")
    monkeypatch.setattr(command, "ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))
    monkeypatch.setattr(command, "trial", lambda game: Trial(game, "crash", [fault], 0.0))
    monkeypatch.setattr(sys, "argv", ["generator", "1", "--first", "12"])
    assert command.main() == 1
    printed = capsys.readouterr().out
    assert printed.startswith("# Game 12: no crash: a planted fault\n")
    exec(printed, {})
    assert capsys.readouterr().out.startswith("Result(status=")
