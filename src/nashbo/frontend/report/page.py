"""The self-contained report of one run."""

from pathlib import Path

from matplotlib.figure import Figure

from nashbo.base.files import write_atomically
from nashbo.frontend.report import figures
from nashbo.frontend.report.display import (
    equilibrium_rows,
    pages,
    plain_rows,
    sweep_rows,
    welfare_rows,
)
from nashbo.frontend.report.reaction_curves import reactions
from nashbo.frontend.report.remarks import remarks
from nashbo.frontend.report.reply_curves import best_replies, has_reply_curves
from nashbo.frontend.report.style import png_uri
from nashbo.frontend.report.sweeps import sweep
from nashbo.frontend.report.wording import (
    constraint_rows,
    output_rows,
    player_rows,
    reply_rows,
    tally,
    verdict,
)
from nashbo.run.result import Result
from nashbo.run.storage.columns import column

_CONVERGENCE = (
    "A bound under the tolerance is not yet a claim, since calls must also test the estimate. The "
    "bound rises when a call surprises the model, or suggests a minimum that no call has seen."
)
_SOCIAL_SLICES = (
    "The estimate is best for the total, so it need not be best on a player's own curve. The "
    "difference is what that player could gain by leaving the social optimum."
)


def _figures(result: Result) -> tuple[dict[str, Figure], dict[str, str]]:
    """Return the figures that suit the result, and any captions, both by heading."""
    plan = result._plan
    drawn = {}
    captions = {"Convergence": _CONVERGENCE}
    if result.reactions is not None and len(result.reactions):
        drawn["What follows from each move of the leader"] = reactions(result)
    drawn["Convergence"] = figures.convergence(result)
    if plan.bargains:
        drawn["The Pareto front, as modelled"] = figures.pareto_front(result)
    if has_reply_curves(plan.reduced.game) and not plan.is_social:
        drawn["Best replies"] = best_replies(result)
    if plan.options.equilibrium == "mixed":
        drawn["Mixed strategies"] = figures.strategies(result)
        drawn["Expected costs, while the others mix"] = figures.slices(result)
    elif not plan.moves_roles_together:
        has_targets = any(player.target is not None for player in plan.game.players)
        modelled = "output" if has_targets else "cost"
        heading = f"Each player's {modelled} along its own variables"
        drawn[heading] = figures.slices(result)
        if plan.is_social:
            captions[heading] = _SOCIAL_SLICES
    return drawn, captions


def write_report(result: Result, title: str, path: Path) -> None:
    drawn, captions = _figures(result)
    game = result._plan.reduced.game
    calls = result._shown.evaluations
    failures = calls[calls[column(game, "status")] == "failed"]
    failures = failures[[column(game, "call"), *game.space.names, column(game, "error")]]
    template = pages().get_template("run.html")
    page = template.render(
        title=title,
        facts=result._facts,
        bargains=result._plan.bargains,
        has_leader=game.leader is not None,
        verdict=verdict(result),
        tally=tally(result),
        players=player_rows(result),
        constraints=constraint_rows(result),
        outputs=output_rows(result),
        replies=reply_rows(result),
        remarks=remarks(result),
        equilibria=equilibrium_rows(result),
        welfare=welfare_rows(result),
        maximises=(game.signs < 0).all(),
        sweep=sweep_rows(result),
        sweep_figure=png_uri(sweep(result)) if game.sweep else None,
        failures=plain_rows(result._shown, failures),
        captions=captions,
        figures={heading: png_uri(figure) for heading, figure in drawn.items()},
    )
    write_atomically(path, page)
