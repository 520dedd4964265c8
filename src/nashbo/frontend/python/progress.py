"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import chain, islice

import numpy as np

from nashbo.frontend.report.numbers import shown
from nashbo.frontend.report.wording import shown_values
from nashbo.game.calls import Call, Calls
from nashbo.run.run import Run

_MOST_VALUES = 6  # variables, or costs, on one line
_CALLS_FOR_SPANS = 50  # the first calls with costs, whose range sets the digits shown


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


def _abridged(words: list[str]) -> str:
    return " ".join(words[:_MOST_VALUES]) + (" ..." if len(words) > _MOST_VALUES else "")


def _call_line(run: Run, call: Call, last_number: int) -> str:
    """Return one line with a call's number, point, and costs or error, for one player per role."""
    game = run.plan.reduced.game
    (call,) = game.reduced_calls(Calls(run.plan.game.space, [call])).all
    values = shown_values(game, game.space.values(call.codes))
    point = _abridged([f"{name}={value}" for name, value in values.items()])
    if call.costs is None:
        outcome = f"failed: {' '.join(str(call.error).split())[:200]}"
    else:
        calls = chain(run.journal.calls.imported, run.journal.calls.asked)
        all_costs = (earlier.costs for earlier in calls if earlier.costs is not None)
        first_players = [players.start for players in run.plan.game.role_slices]
        spans = np.ptp(list(islice(all_costs, _CALLS_FOR_SPANS)), axis=0)[first_players]
        pairs = zip(call.costs * game.signs, spans, strict=True)
        outcome = _abridged([shown(cost, 6 if span else 12, span) for cost, span in pairs])
    return f"call {call.number}/{last_number}  {point}  ->  {outcome}"


@contextmanager
def progress(run: Run, is_shown: bool | None = True) -> Iterator[Callable[[Call], None]]:
    """Yield the function that shows progress, to be called as each simulator call ends. If
    `is_shown` is None, progress is shown only on a terminal or in a notebook."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if is_shown is None:
        is_shown = is_terminal or _in_notebook()
    if not is_shown:
        yield lambda call: None
        return
    start = time.monotonic()
    budget = run.plan.options.budget
    before = run.journal.calls.spent
    last_number = budget + sum(call.withdrawn for call in run.journal.calls.asked)
    line = partial(_call_line, run, last_number=last_number)
    if before:
        print(f"Resuming after {before} {'calls' if before > 1 else 'call'}.", file=sys.stderr)

    def time_left() -> str:
        spent = run.journal.calls.spent
        pace = (time.monotonic() - start) / max(spent - before, 1)
        return f"{timedelta(seconds=round(pace * (budget - spent)))} left"

    if _in_notebook():

        def draw(status: str, update: bool = True) -> None:
            spent = run.journal.calls.spent
            text = f"{spent}/{budget} calls {status}"
            page = f'<progress value="{spent}" max="{budget}"></progress> {html.escape(text)}'
            forms = {"text/html": page, "text/plain": text}
            display = sys.modules["IPython.display"].display
            display(forms, raw=True, display_id=f"nashbo {start}", update=update)

        draw("", update=False)
        yield lambda call: draw(f"({time_left()}); {line(call)}")
        draw(f"made. Stopped because {run.stopped_because}.")
        return

    if not is_terminal:
        yield lambda call: print(f"{line(call)}  ({time_left()})", file=sys.stderr, flush=True)
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    bar = Progress(
        "calls",
        BarColumn(bar_width=None),
        MofNCompleteColumn(),
        "{task.description}",
        console=Console(file=sys.stderr),
        # Rich's stand-ins for the streams would rewrite what a simulator prints, or fail on it.
        redirect_stdout=False,
        redirect_stderr=False,
        auto_refresh=False,  # drawing during a call would erase a line that it has half printed
        expand=True,  # after a full line, other text starts on the next
    )
    with bar:
        bar.console.show_cursor()  # or a simulator's crash would leave the terminal without one
        task = bar.add_task("starting", total=budget, completed=before)

        def advance(call: Call) -> None:
            if call.error is not None:
                bar.console.print(line(call), markup=False, highlight=False, emoji=False)
            bar.update(task, completed=run.journal.calls.spent, description=time_left())
            bar.refresh()

        yield advance
