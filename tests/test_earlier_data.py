"""Earlier calls mean in a changed study what they meant when they were made."""

import json

import numpy as np
import pandas as pd
import pytest

import nashbo
from nashbo import Choice, Game, NashboError, Player, Real
from nashbo.report.page import write_report
from support import write_study


def market(qa, qb):
    price = 14 - qa - qb
    revenues = {"revenue_a": price * qa, "revenue_b": price * qb}
    return revenues | {"profit_a": (price - 1) * qa, "profit_b": (price - 3) * qb}


def game(aim="profit", *constraints):
    players = [Player(n, {f"q{n}": Real(0, 10)}, None, "maximize", cost=f"{aim}_{n}") for n in "ab"]
    return Game(players, constraints)


def imported(folder, text, *constraints):
    (folder / "old.csv").write_text(text)
    session = nashbo.Session(game("profit", *constraints), budget=1, data=folder / "old.csv")
    return session.result().evaluations


def test_a_changed_cost_is_derived_from_the_stored_outputs(tmp_path):
    nashbo.solve(market, game("revenue"), budget=10, out=tmp_path)
    ways = {"data": tmp_path / "evaluations.csv"}, {"out": tmp_path, "on_change": "keep"}
    for way in ways:
        assert nashbo.Session(game(), budget=1, **way).result().x == pytest.approx([5, 3], abs=0.01)
    nashbo.solve(market, game(), budget=12, **ways[1])
    calls = nashbo.solve(market, game("revenue"), budget=12, **ways[1]).evaluations
    assert calls.cost_a.tolist() == market(calls.qa, calls.qb)["revenue_a"].tolist()
    for way in ways:
        with pytest.raises(NashboError, match="`cost` of 'a' is now 'welfare_a'"):
            nashbo.Session(game("welfare"), budget=1, **way)


def test_a_roles_changed_cost_is_derived_too(tmp_path):
    def costs(q):
        return {"firm": q, "revenue": 2 * q}

    for cost, factor in (("firm", 1), ("revenue", 2), ("firm", 1)):
        role = Game([Player("firm", {"q": Real(0, 1)}, count=3, cost=cost)])
        calls = nashbo.solve(
            costs, role, budget=2 + factor, out=tmp_path, on_change="keep"
        ).evaluations
        assert calls.cost_firm2.tolist() == (factor * calls.q2).tolist()


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("status", "COMPLETE", "FAIL"),
        ("Status", "converged", "Timed out"),
        ("state", "COMPLETE", "PRUNED"),
        ("trial_status", "COMPLETED", "ABANDONED"),
        ("error", "", "the mesh is tangled"),
    ],
)
def test_a_row_that_is_marked_as_failed_is_a_failure(column, good, bad, tmp_path):
    calls = imported(tmp_path, f"qa,qb,a,b,{column}\n1,1,11,9,{good}\n5,3,0,0,{bad}\n")
    assert calls.status.tolist() == ["ok", "failed"] and bad in calls.error[1]


@pytest.mark.parametrize("word", ["RUNNING", "0", "baseline"])
def test_an_unknown_status_is_refused(word, tmp_path):
    with pytest.raises(NashboError, match=f"line 2: the status '{word}' is not known"):
        imported(tmp_path, f"qa,qb,a,b,status\n1,1,11,9,{word}\n")


def test_no_column_is_dropped_for_having_a_name_of_nashbos(tmp_path):
    calls = imported(tmp_path, "qa,qb,a,b,call,error,seed\n1,1,11,9,run-7,0.25,none\n")
    assert (calls.call_[0], calls.error_[0], calls.status[0]) == ("run-7", 0.25, "ok")
    with pytest.raises(NashboError, match=r"line 2: the output 'smoke'.* is 'much'"):
        imported(tmp_path, "qa,qb,a,b,smoke\n1,1,11,9,much\n", "smoke <= 6")


def test_no_cell_or_row_is_lost_and_no_output_is_taken_for_a_status(tmp_path):
    rows = "qa,qb,a,b,error,t,t,valve_state,\n1,1,11,9,0.01,1,2,bad,3\n2,1,20,8,NA,1,2,good,3\n"
    calls = imported(tmp_path, rows)
    assert calls.status.tolist() == ["ok", "ok"]
    assert calls.loc[0, ["error_", "t", "t_", "column_9"]].tolist() == [0.01, 1, 2, 3]
    assert len(imported(tmp_path, 'qa,qb,a,b,note\n1,1,11,9,"two\nlines"\n2,1,20,8,\n')) == 2
    with pytest.raises(NashboError, match="line 2: a quotation mark is not closed"):
        imported(tmp_path, 'qa,qb,a,b,note\n1,1,11,9,"open\n2,1,20,8,\n')


@pytest.mark.parametrize(("name", "is_stored"), [("smoke", False), ("error", True)])
def test_data_from_before_a_constraint_still_help(name, is_stored, tmp_path):
    def simulate(qa, qb):
        return market(qa, qb) | {name: qa + qb}

    table = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (14, 2)), columns=["qa", "qb"])
    table = table.assign(**(simulate if is_stored else market)(table.qa, table.qb))
    table.to_csv(path := tmp_path / "old.csv", index=False)
    limited, budget = game("profit", f"{name} <= 6"), 1 if is_stored else 9
    assert nashbo.solve(simulate, limited, budget=budget, data=path).x == pytest.approx(
        [4, 2], abs=0.01
    )


def test_seeds_are_kept_and_never_used_again(tmp_path):
    def noisy(qa, qb, rng):
        return market(qa, qb - rng.normal(0, 0.1))

    first = nashbo.solve(noisy, game(), budget=9, common_seeds=True, out=tmp_path).evaluations.seed
    options = {"budget": 6, "common_seeds": True, "data": tmp_path / "evaluations.csv"}
    seeds = nashbo.solve(noisy, game(), **options).evaluations.seed
    assert seeds[:9].tolist() == first.tolist() and not set(seeds[9:]) & set(first)
    assert seeds[9:].nunique() == 2


def test_a_pending_call_keeps_its_seed_when_the_data_change(tmp_path):
    (data := tmp_path / "old.csv").write_text("qa,qb,a,b\n1,1,11,9\n")
    options = {"budget": 9, "common_seeds": True, "out": tmp_path / "o"}
    with nashbo.Session(game(), **options) as session:
        session.ask(2)
        seeds = session.seeds
    assert nashbo.Session(game(), data=data, **options).seeds == seeds


def test_calls_with_a_choice_that_is_gone_are_kept_but_not_used(tmp_path, caplog):
    def costs(x, fuel, y):
        return (x - 0.3) ** 2 + {"gas": 0, "oil": 1, "coal": -9}[fuel], (y - x) ** 2

    def burning(*fuels):
        first = Player("a", {"x": Real(0, 1), "fuel": Choice(fuels)})
        return Game([first, Player("b", {"y": Real(0, 1)})])

    nashbo.solve(costs, burning("coal", "gas", "oil"), budget=9, initial=9, out=tmp_path)
    for way in ({"data": tmp_path / "evaluations.csv"}, {"out": tmp_path, "on_change": "keep"}):
        result = nashbo.solve(costs, burning("oil", "gas"), budget=11, **way)
        assert (result.x[1], list(result.evaluations.fuel).count("coal")) == ("gas", 3)
        write_report(result, "without coal", tmp_path / "report.html")
    assert caplog.text.count("3 earlier calls") == 2
    (tmp_path / "typed.csv").write_text("x,fuel,y,a,b\n0,gass,0,1,1\n")
    with pytest.raises(NashboError, match="Did you mean 'gas'"):
        nashbo.Session(burning("oil", "gas"), budget=1, data=tmp_path / "typed.csv")


def test_replace_adds_a_new_row_and_refuses_a_mistyped_correction(tmp_path, cli, caplog):
    study = write_study(tmp_path, None, budget=40, method="regret")

    def tell(row):
        (tmp_path / "told.csv").write_text(f"x,y,a,b\n{row}\n")
        return cli("tell", study, tmp_path / "told.csv", "--out", tmp_path / "o", "--replace")

    tell("0.25,0.2,18,14")
    printed = tell("0.8,0.2,5,14")
    assert "Ask for more points" in printed and "aise the budget" not in printed
    assert caplog.text.count("replace no earlier result") == 2
    for slip in ("0.26,0.2,1,14", "0.52,0.2,1,14", "0.25,0.9,18,14"):
        with pytest.raises(NashboError, match=r"a like one at {'x': 0\.25"):
            tell(slip)
    assert json.loads((tmp_path / "o/result.json").read_text())["imported"] == 2


@pytest.mark.parametrize("corrected", ["cost_a", "gain"])
def test_a_correction_may_change_either_column_of_a_named_cost(corrected, tmp_path, cli):
    players = [{"name": n, "variables": {f"q{n}": {"min": 0, "max": 1}}} for n in "ab"]
    study = write_study(tmp_path, None, players=[players[0] | {"cost": "gain"}, players[1]])
    (file := tmp_path / "told.csv").write_text("qa,qb,gain,b\n0.5,0.5,1,2\n")
    cli("tell", study, file, "--out", tmp_path / "o")
    pd.read_csv(tmp_path / "o/evaluations.csv").assign(**{corrected: 7}).to_csv(file, index=False)
    cli("tell", study, file, "--out", tmp_path / "o", "--replace")
    assert pd.read_csv(tmp_path / "o/evaluations.csv")[["cost_a", "gain"]].values.tolist() == [
        [7, 7]
    ]
