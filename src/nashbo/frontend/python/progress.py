"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import chain, islice

import numpy as np

from nashbo.frontend.report.numbers import shown
from nashbo.frontend.report.wording import shown_values
from nashbo.game.calls import Call, Calls
from nashbo.run.run import Run


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


@contextmanager
def progress(run: Run, is_shown: bool | None = True) -> Iterator[Callable[[Call], None]]:
    """Gives the function to call as each simulator call ends. With None, nothing is written unless
    someone is watching."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (is_terminal or _in_notebook() if is_shown is None else is_shown):
        yield lambda call: None
        return
    game, budget = run.plan.reduced.game, run.plan.options.budget
    start, before = time.monotonic(), run.journal.calls.spent
    last = budget + sum(call.withdrawn for call in run.journal.calls.asked)
    if before:
        print(f"Resuming after {before} call{'s' * (before > 1)}.", file=sys.stderr)

    def time_left() -> str:
        spent = run.journal.calls.spent
        pace = (time.monotonic() - start) / max(spent - before, 1)
        return f"{timedelta(seconds=round(pace * (budget - spent)))} left"

    def line(call: Call) -> str:
        (call,) = game.reduced_calls(Calls(run.plan.game.space, [call])).all
        values = shown_values(game, game.space.values(call.codes))
        point = " ".join(f"{name}={value}" for name, value in list(values.items())[:6])
        point += " ..." * (len(values) > 6)
        if call.costs is None:
            outcome = f"failed: {' '.join(str(call.error).split())[:200]}"
        else:
            calls = chain(run.journal.calls.imported, run.journal.calls.asked)
            others = islice((other.costs for other in calls if other.costs is not None), 50)
            spans = np.ptp([*others], axis=0)[[own.start for own in run.plan.game.role_slices]]
            pairs = zip(call.costs * game.signs, spans, strict=True)
            costs = [shown(cost, 6 if span else 12, span) for cost, span in pairs]
            outcome = " ".join(costs[:6]) + " ..." * (len(costs) > 6)
        return f"call {call.number}/{last}  {point}  ->  {outcome}"

    if _in_notebook():

        def draw(status: str, update: bool = True) -> None:
            spent = run.journal.calls.spent
            text = f"{spent}/{budget} calls {status}"
            page = f'<progress value="{spent}" max="{budget}"></progress> {html.escape(text)}'
            forms, display = {"text/html": page, "text/plain": text}, sys.modules["IPython.display"]
            display.display(forms, raw=True, display_id=f"nashbo {start}", update=update)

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
