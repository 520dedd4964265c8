"""Earlier calls mean in a changed study what they meant when they were made."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import nashbo
from nashbo import Choice, Game, NashboError, Player, Real
from nashbo.frontend.report.page import write_report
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


@pytest.mark.parametrize("word", ["0", "baseline"])
def test_an_unknown_status_is_refused(word, tmp_path):
    with pytest.raises(NashboError, match=f"line 2: the status '{word}' is not known"):
        imported(tmp_path, f"qa,qb,a,b,status\n1,1,11,9,{word}\n")


@pytest.mark.parametrize("column", ["status", "trial_status", "state", "job status"])
@pytest.mark.parametrize("costs", ["2.6,1.0", ","])
def test_a_row_that_has_yet_to_end_is_left_out(column, costs, tmp_path):
    calls = imported(tmp_path, f"qa,qb,a,b,{column}\n1,1,11,9,COMPLETED\n5,3,{costs},RUNNING\n")
    assert calls.qa.tolist() == [1]
    with pytest.raises(NashboError, match="the status 'odd' is not known"):
        imported(tmp_path, f"qa,qb,a,b,{column}\n1,1,11,9,COMPLETED\n5,3,{costs},odd\n")


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("solver_status", "optimal", "diverged"),
        ("converged", "True", "False"),
        ("exit_code", "0", "-11"),
        ("has_failed", "0", "1"),
    ],
)
def test_a_column_that_may_mark_a_failure_is_refused_until_it_is_named(column, good, bad, tmp_path):
    with pytest.raises(NashboError, match=f"line 3: the column '{column}' holds '{bad}'"):
        imported(tmp_path, f"qa,qb,a,b,{column}\n1,1,11,9,{good}\n5,3,0,0,{bad}\n")
    data = {"file": tmp_path / "old.csv", "columns": {column: column}}
    calls = nashbo.Session(game(), budget=1, data=data).result().evaluations
    assert calls.status.tolist() == ["ok", "ok"] and column in calls


def test_xopts_flag_of_errors_marks_a_failure(tmp_path):
    rows = "qa,qb,a,b,xopt_error,xopt_error_str\n1,1,11,9,False,\n9,9,,,True,no mesh\n"
    assert imported(tmp_path, rows).status.tolist() == ["ok", "failed"]


@pytest.mark.parametrize("kind", ["file", "pandas", "polars", "study"])
def test_another_tools_table_is_read_through_a_mapping(kind, tmp_path, cli):
    qa, qb = np.random.default_rng(0).uniform(0, 10, (2, 13))
    table = {"values_0": market(qa, qb)["profit_a"], "values_1": market(qa, qb)["profit_b"]}
    table |= {"params_qa": qa, "params_qb": qb, "qa": 0 * qa, "state": ["COMPLETE"] * 13}
    pd.DataFrame(table).to_csv(path := tmp_path / "trials.csv")
    columns = {"qa": "params_qa", "qb": "params_qb", "a": "values_0", "b": "values_1"}
    if kind == "study":
        players = [
            {"name": n, "goal": "maximize", "variables": {f"q{n}": {"min": 0, "max": 10}}}
            for n in "ab"
        ]
        data = [{"file": "trials.csv", "columns": columns}]
        study = write_study(tmp_path, None, players=players, data=data)
        point = cli("ask", study, "--out", tmp_path / "o").splitlines()[1].split(",")[1:3]
        assert [*map(float, point)] == pytest.approx([5, 3], abs=0.3)
        return
    file = {"file": path, "pandas": pd.DataFrame(table), "polars": pl.DataFrame(table)}[kind]
    session = nashbo.Session(game(), budget=1, data={"file": file, "columns": columns})
    assert session.result().x == pytest.approx([5, 3], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"columns": {"qa": "params_a"}}, "'params_a' is in no column"),
        ({"values": {"qa": 1}}, "has a column 'qa'"),
        ({"values": {"qq": 1}}, "'qq' is no variable or parameter"),
        ({"colums": {}}, "Did you mean 'columns'"),
    ],
)
def test_a_faulty_mapping_is_named(keys, words):
    table = pd.DataFrame({"qa": [1], "qb": [1], "a": [11], "b": [9]})
    with pytest.raises(NashboError, match=words):
        nashbo.Session(game(), budget=1, data={"file": table, **keys})


def test_data_that_are_no_longer_named_are_no_longer_used(tmp_path):
    file = tmp_path / "old.csv"
    for gone in (None, [], file):
        file.write_text("qa,qb,a,b\n1,1,11,9\n")
        with nashbo.Session(game(), budget=9, data=file, out=tmp_path / "o") as session:
            session.tell([2, 2], [18, 14])
            assert 1 in session.result().evaluations.qa.tolist()
        file.write_text("qa,qb,a,b\n")
        with nashbo.Session(game(), budget=9, data=gone, out=tmp_path / "o") as session:
            assert set(session.result().evaluations.qa) == {2}


def test_one_corrected_copy_of_a_cost_is_refused(tmp_path):
    rows = "qa,qb,cost_a,profit_a,b\n1,1,11,11,9\n2,1,20,20,8\n3,1,27,72,7\n"
    with pytest.raises(NashboError, match="line 4: a `cost_` column differs"):
        imported(tmp_path, rows)


def test_no_column_is_dropped_for_having_a_name_of_nashbos(tmp_path):
    calls = imported(tmp_path, "qa,qb,a,b,call,error,seed\n1,1,11,9,run-7,0.25,none\n")
    assert (calls.call_[0], calls.error_[0], calls.status[0]) == ("run-7", 0.25, "ok")
    with pytest.raises(NashboError, match=r"line 2: the output 'smoke'.* is 'much'"):
        imported(tmp_path, "qa,qb,a,b,smoke\n1,1,11,9,much\n", "smoke <= 6")


def test_no_cell_or_row_is_lost_and_no_output_is_taken_for_a_status(tmp_path):
    rows = "qa,qb,a,b,error,t,t,valve_state,\n1,1,11,9,0.01,1,2,open,3\n2,1,20,8,NA,1,2,good,3\n"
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


def test_replace_adds_a_row_only_if_it_cannot_be_a_mistyped_correction(tmp_path, cli):
    study = write_study(tmp_path, None, budget=40, method="regret")

    def tell(rows):
        (tmp_path / "told.csv").write_text(f"x,y,a,b\n{rows}\n")
        return cli("tell", study, tmp_path / "told.csv", "--out", tmp_path / "o", "--replace")

    tell("0.25,0.2,18,14")
    printed = tell("0.25,0.2,19,14\n0.8,0.2,5,14")
    assert "Ask for more points" in printed and "aise the budget" not in printed
    for slip in ("0.26,0.2,1,14", "0.52,0.2,1,14", "0.25,0.9,18,14"):
        with pytest.raises(NashboError, match="no earlier result at this point"):
            tell(slip)
    assert sorted(nashbo.load(tmp_path / "o").evaluations.cost_a) == [5, 19]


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
