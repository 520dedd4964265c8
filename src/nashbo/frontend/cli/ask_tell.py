"""The commands that work on a run's folder without calling its simulator."""

import sys
from pathlib import Path

import pandas as pd

from nashbo.base.errors import NashboError
from nashbo.frontend.cli.describing import describe_result
from nashbo.frontend.python.session import ask_calls
from nashbo.frontend.study.study import Study
from nashbo.run.matching import tell_rows
from nashbo.run.result import check_exportable
from nashbo.run.run import Run
from nashbo.run.storage.columns import column, csv_text, output_column, per_player
from nashbo.run.storage.csv_reader import read_evaluations
from nashbo.run.storage.data import require_one_cost
from nashbo.run.storage.journal_file import NAME
from nashbo.run.storage.opening import OnChange
from nashbo.simulator.fingerprint import Fingerprint


def ask_study(
    study: Study, out: Path, count: int | None, pending: bool, on_change: OnChange
) -> None:
    """Print the next calls, or with `pending` those not yet told, as CSV with blank costs."""
    game = study.game
    earlier = study.earlier_evaluations(study.plan)
    with Run(study.plan, out, Fingerprint(), on_change) as run:
        run.use_data(earlier)
        calls = run.pending if pending else ask_calls(run, count)
        blanks = [""] * len(game.names)
        rows = [[call.number, *game.space.values(call.codes).values(), *blanks] for call in calls]
        names = [column(game, "call"), *game.space.names, *per_player(game, "cost")]
        table = pd.DataFrame(rows, columns=names)
        for name in game.needed_outputs:
            table[output_column(game, name)] = ""
        if study.options.common_seeds:
            table[column(game, "seed")] = [run.journal.seed(call) for call in calls]
        sys.stdout.buffer.write(csv_text(table).encode())
        if not calls and not pending:
            print(f"Nothing more to ask: {run.stopped_because}.", file=sys.stderr)
        if waiting := len(run.pending) - len(calls):
            print(
                f"{waiting} earlier calls await their costs; --pending lists them.", file=sys.stderr
            )


def tell_study(study: Study, file: Path, out: Path, on_change: OnChange, replace: bool) -> None:
    """Record the costs in a CSV file, then write the result and report and print the result."""
    from nashbo.frontend.report.page import write_report  # Matplotlib is slow to import

    earlier = study.earlier_evaluations(study.plan)
    rows = read_evaluations(file, study.plan)
    if not replace:
        require_one_cost(rows)
    if all(row.outcome is None for row in rows):
        raise NashboError(
            f"{file} holds no costs. Fill in {', '.join(per_player(study.game, 'cost'))}."
        )
    with Run(study.plan, out, Fingerprint(), on_change) as run:
        run.use_data(earlier)
        if any(row.call for row in rows) and not run.journal.calls.asked:
            print(f"Nothing was asked in {out}, so these rows are extra data.", file=sys.stderr)
        new = tell_rows(run, rows, replace=replace)
        ending = f"{new} are new, and {len(run.pending)} await their costs."
        if not run.journal.calls.succeeded:
            print(f"Only failures so far. {ending}")
            return
        result = run.result()
        result.save(out)
        write_report(result, study.path.stem, out / "report.html")
        print(describe_result(result, ending))


def _require_run(out: Path) -> None:
    if not (out / NAME).exists():
        raise NashboError(f"{out} holds no run. Run nashbo solve with this --out first.")


def withdraw_calls(study: Study, out: Path, numbers: list[int]) -> None:
    _require_run(out)
    with Run(study.plan, out, Fingerprint()) as run:
        pending = {call.number: call for call in run.journal.calls.pending}
        if unknown := set(numbers) - set(pending):
            raise NashboError(
                f"Call {unknown.pop()} is not pending. `nashbo ask --pending` lists those that are."
            )
        run.journal.withdraw([pending[number] for number in set(numbers)])
        print(f"Withdrew {len(set(numbers))}; {len(run.pending)} await their costs.")


def export_study(study: Study, out: Path) -> None:
    """Write the posterior mean game of the run in `out` to game.nfg there."""
    check_exportable(study.plan)
    _require_run(out)
    if study.simulator:
        plan, _, fingerprint = study.load_simulator()
    else:
        plan, fingerprint = study.plan, Fingerprint()
    with Run(plan, out, fingerprint) as run:
        run.use_data(study.earlier_evaluations(plan))
        run.result().save_nfg(out / "game.nfg")
    print(f"Wrote {out / 'game.nfg'}.")
