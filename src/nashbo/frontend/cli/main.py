"""The commands and their arguments. Each imports what it needs, so that --help is quick."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nashbo.base.errors import NashboError, faults_in
from nashbo.base.exits import plain_errors

if TYPE_CHECKING:
    from nashbo.run.storage.opening import OnChange

app = typer.Typer(
    help="Find the equilibria of a game whose costs come from an expensive simulator.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, in YAML.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder that holds this run.")]
Budget = Annotated[int | None, typer.Option(help="Replaces the study's budget.")]
Keep = Annotated[
    bool, typer.Option("--keep", help="If the study has changed, go on using its evaluations.")
]
Restart = Annotated[
    bool, typer.Option("--restart", help="If the study has changed, set its evaluations aside.")
]


def _on_change(keep: bool, restart: bool) -> "OnChange":
    if keep and restart:
        raise NashboError("--keep and --restart exclude each other. Give one.")
    if keep:
        return "keep"
    return "restart" if restart else "stop"


@app.command()
def solve(
    study: StudyFile,
    out: Out,
    budget: Budget = None,
    keep: Keep = False,
    restart: Restart = False,
) -> None:
    """Run a study, or resume it, and write its result and report."""
    from nashbo.frontend.cli.solving import solve_study
    from nashbo.frontend.study.study import Study

    overrides = {} if budget is None else {"budget": budget}
    solve_study(Study(study, overrides), out, _on_change(keep, restart))


@app.command(context_settings={"allow_extra_args": True})
def verify(
    context: typer.Context,
    study: StudyFile,
    at: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUE...",
            help="The value of each variable; or a result.json, or a CSV file with one row.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the calls. By default STUDY-verify, here."
        ),
    ] = None,
    budget: Budget = None,
    keep: Keep = False,
    restart: Restart = False,
) -> None:
    """Test whether a given point is an equilibrium, and say who could gain by leaving it."""
    from nashbo.frontend.cli.point import read_point
    from nashbo.frontend.cli.solving import solve_study
    from nashbo.frontend.study.study import Study
    from nashbo.game.checks import checked

    loaded = Study(study, {} if budget is None else {"budget": budget})
    with faults_in("--at"):
        point = read_point([*at, *context.args], loaded.plan)
        checked(loaded.plan.verifying(point))
    solve_study(loaded, out or Path(f"{study.stem}-verify"), _on_change(keep, restart), at=point)


@app.command()
def check(
    study: StudyFile,
    call: Annotated[
        bool, typer.Option("--call", help="Also make one real call, and show what was read.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run that keeps that call.")
    ] = None,
) -> None:
    """Validate a study and say what it will spend."""
    from nashbo.frontend.cli.describing import describe_study
    from nashbo.frontend.study.study import Study

    if out and not call:
        raise NashboError("--out goes with --call. Add that, or drop --out.")
    loaded = Study(study)
    print(describe_study(loaded), flush=True)
    if call:
        from nashbo.frontend.cli.solving import try_one_call

        try_one_call(loaded, out)


@app.command()
def ask(
    study: StudyFile,
    out: Out,
    count: Annotated[
        int | None, typer.Option(help="Points. By default the initial design, then one batch.")
    ] = None,
    pending: Annotated[
        bool, typer.Option("--pending", help="List again what was asked and not yet told.")
    ] = False,
    keep: Keep = False,
    restart: Restart = False,
) -> None:
    """Print the next points as CSV, with blank costs for you to fill in."""
    from nashbo.frontend.cli.ask_tell import ask_study
    from nashbo.frontend.study.study import Study

    ask_study(Study(study), out, count, pending, _on_change(keep, restart))


@app.command()
def tell(
    study: StudyFile,
    file: Annotated[Path, typer.Argument(help="The CSV from `ask`, with costs filled in.")],
    out: Out,
    keep: Keep = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Correct the results of calls told before.")
    ] = False,
) -> None:
    """Record costs from a CSV file, and update the result and report."""
    from nashbo.frontend.cli.ask_tell import tell_study
    from nashbo.frontend.study.study import Study

    tell_study(Study(study), file, out, _on_change(keep, restart=False), replace)


@app.command()
def withdraw(
    study: StudyFile,
    calls: Annotated[list[int], typer.Argument(metavar="CALL...", help="Their numbers.")],
    out: Out,
) -> None:
    """Give up calls that were asked for and will never be told, and get their budget back."""
    from nashbo.frontend.cli.ask_tell import withdraw_calls
    from nashbo.frontend.study.study import Study

    withdraw_calls(Study(study), out, calls)


@app.command()
def export(study: StudyFile, out: Out) -> None:
    """Write the posterior mean game to DIR/game.nfg, for Gambit."""
    from nashbo.frontend.cli.ask_tell import export_study
    from nashbo.frontend.study.study import Study

    export_study(Study(study), out)


@app.command()
def compare(
    rerun: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results that the workflow wrote.")
    ] = Path("results/paper"),
    published: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="What to compare with. By default its published copy."),
    ] = None,
) -> None:
    """Say what in a rerun agrees with the published results, within the scatter of seeds."""
    from nashbo.frontend.cli.comparing import compare_results

    if not compare_results(rerun, published):
        raise typer.Exit(1)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    update: Annotated[
        bool,
        typer.Option("--update", help="Refresh its workflow, and keep your files and results."),
    ] = False,
) -> None:
    """Write a repository that reproduces the paper and is ready for your own study."""
    from nashbo.frontend.cli.init import write_repository
    from nashbo.frontend.cli.update import update_repository

    if update:
        print(update_repository(folder))
    else:
        write_repository(folder)
        print(f"Wrote the repository. {folder / 'README.md'} says what to run.")


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study file."""
    from nashbo.frontend.study.schema import json_schema

    print(json.dumps(json_schema(), indent=2))


def main() -> None:
    with plain_errors():
        try:
            app(prog_name="nashbo")
        except SystemExit as ending:
            if ending.code == 130:  # Typer's answer to an interruption
                raise KeyboardInterrupt from None
            raise
