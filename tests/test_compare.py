import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from nashbo import NashboError
from nashbo.frontend.cli.agreement import DIFFERS, agreements
from nashbo.frontend.cli.main import app


def runs(required, **columns):
    required = pd.Series(required, dtype=float)
    plain = {"experiment": "p1", "method": "pe", "evaluations": 25, "status": "found"}
    plain |= {"regret": 0.4, "relative_regret": 0.01, "covered": True, "success": required.notna()}
    return pd.DataFrame({"evaluations_required": required, **plain, **columns})


@pytest.fixture
def compare(tmp_path):
    def compare(published, rerun, code=0):
        for folder, table in (("published/paper", published), ("paper", rerun)):
            (tmp_path / folder / "tables").mkdir(parents=True)
            table.to_csv(tmp_path / folder / "tables/runs.csv", index=False)
        ended = CliRunner().invoke(
            app, ["compare", str(tmp_path / "paper")], catch_exceptions=False
        )
        assert ended.exit_code == code
        return " ".join(ended.output.split())

    return compare


@pytest.mark.parametrize(
    ("rerun", "code", "words"),
    [
        ([11, 10, 9, 9, 8], 0, "p1 pe all same"),
        ([9, 10, 12, 13, None], 0, "9 (8 to 11) 12 (9 to never) agrees"),
        ([20, 20, 20, 21, 21], 1, "9 (8 to 11) 20 (20 to 21) DIFFERS"),
        ([None] * 5, 1, "success 5/5 0/5 DIFFERS"),
        ([20, 21], 0, "20.5 (20 to 21) too few seeds"),
    ],
)
def test_verdicts(compare, rerun, code, words):
    assert words in compare(runs([8, 9, 9, 10, 11]), runs(rerun), code)


def test_rounding_is_no_difference_and_missing_runs_are_named(compare):
    published = pd.concat(
        [runs([9] * 5, regret=1e-12, relative_regret=1e-13), runs([9], method="x")]
    )
    said = compare(published, runs([9] * 5, regret=1e-10, relative_regret=1e-11))
    assert "all same" in said and "Not rerun: p1 x." in said


def test_rounding_is_no_difference_among_unequal_counts_either(compare):
    assert "0 differ" in compare(runs([9] * 20, regret=0.4), runs([9] * 5, regret=0.400001))


def test_a_measure_that_only_one_side_has_differs(compare):
    assert "regret 0.4 not scored DIFFERS" in compare(runs([9]), runs([9], regret=None), 1)


@pytest.mark.parametrize(
    ("rerun", "words"),
    [
        (runs([9]).drop(columns="regret"), "needs a column 'regret'"),
        (runs([9], regret="0,4"), "'0,4' .* differ in their decimal mark"),
        (runs([9], regret="low"), "'low' in column regret is no number"),
        (runs([9], experiment="other"), "no experiment in common"),
    ],
)
def test_a_faulty_table_is_named(compare, rerun, words):
    with pytest.raises(NashboError, match=words):
        compare(runs([9]), rerun)


def test_a_folder_without_results_is_named(tmp_path, cli):
    with pytest.raises(NashboError, match="has no tables"):
        cli("compare", tmp_path)


@pytest.mark.parametrize("seeds", [5, 20])
def test_runs_from_one_distribution_seldom_differ(seeds):
    counts = np.random.default_rng(0).poisson(10, (150, 2, seeds))
    alarms = [any(m.verdict == DIFFERS for m in agreements(*map(runs, pair))) for pair in counts]
    assert np.mean(alarms) <= 0.03


def games(count, **columns):
    return pd.concat(runs([9, 10], experiment=f"g{k}", **columns) for k in range(count))


def test_a_loss_on_many_games_shows_although_each_has_too_few_seeds(compare):
    rerun = games(9).assign(evaluations_required=lambda runs: runs.evaluations_required + 5)
    said = compare(games(9), rerun, 1)
    assert "pe evaluations required 9.5 (9 to 10) 14.5 (14 to 15) DIFFERS 0 9" in said
    assert "Worse in evaluations required, for pe: g0, g1," in said


def test_a_single_false_claim_is_named(compare):
    rerun = games(9, past_tolerance=False)
    rerun.loc[rerun.experiment == "g4", "past_tolerance"] = True
    assert "Worse in false found, for pe: g4." in compare(games(9, past_tolerance=False), rerun)


def test_held_out_games_are_reported_apart(compare):
    rerun = games(3).assign(held_out=lambda runs: runs.experiment == "g1")
    held_out, others = compare(games(3), rerun).split("The other games:")
    assert held_out.startswith("Held-out games:")
    assert [name in held_out for name in ("g0", "g1", "g2")] == [False, True, False]
    assert [name in others for name in ("g0", "g1", "g2")] == [True, False, True]
