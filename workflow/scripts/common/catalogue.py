"""Which tables and figures a config gives. Its experiments' roles decide."""

from dataclasses import dataclass, field, replace
from typing import Any

SUMMARY, PAPER, HELD_OUT, BEYOND, STUDIES, SPEED = (
    "Summary",
    "The paper",
    "Held-out games",
    "Beyond the paper",
    "Studies",
    "Speed",
)
DIFFERENTIAL_ROLES = ("differential", "differential_guess")
PAPER_ROLES = ("p1", *DIFFERENTIAL_ROLES, "annulus", "annulus_noiseless")
GRIDLESS_ROLES = ("differential_continuous", "annulus_continuous")
BENCHMARK_ROLES = ("smooth", "hard", "no_equilibrium")
LARGE_ROLES = ("many_variables", "local_minima")
COMPARED_ROLES = (*BENCHMARK_ROLES, "rough", "textbook", *LARGE_ROLES)
CONTINUOUS_ROLES = (*GRIDLESS_ROLES, *COMPARED_ROLES)
STRUCTURED_ROLES = ("roles", "leader", "mixed")
ROLES = (
    *PAPER_ROLES,
    *CONTINUOUS_ROLES,
    "stopped",
    "constrained",
    *STRUCTURED_ROLES,
    "batch",
    "concept",
    "target",
)


@dataclass(frozen=True)
class Product:
    script: str
    section: str
    caption: str
    experiments: list[Any]
    timings: list[Any] = field(default_factory=list)
    title: str = ""  # in the list of contents

    @property
    def is_from_paper(self) -> bool:
        return self.section in (SUMMARY, PAPER)


def _having(config: Any, *roles: str | None, method: str | None = None) -> list[Any]:
    return [e for e in config.experiments if e.role in roles and method in (None, *e.methods)]


def _beside(config: Any, roles: list[str], *companions: str) -> list[Any]:
    """The experiments of these roles, and if there are any, those of their companions."""
    return _having(config, *roles) and _having(config, *roles, *companions)


def _tests_the_saving(experiment: Any) -> bool:
    return {"pe", "paper_fixed_point", "quasi_newton"} <= set(experiment.methods)


def _available(products: list[Product]) -> dict[str, Product]:
    return {p.script: p for p in products if p.experiments or p.timings}


def _held_out_apart(products: dict[str, Product]) -> dict[str, Product]:
    """Each product that has held-out games becomes two, so that none mixes them with the rest."""
    parts = {}
    for name, product in products.items():
        held_out = [e for e in product.experiments if e.held_out]
        if (rest := [e for e in product.experiments if not e.held_out]) or product.timings:
            parts[name] = replace(product, experiments=rest)
        if held_out:
            parts[f"held_out_{name}"] = replace(product, section=HELD_OUT, experiments=held_out)
    return parts


def tables_for(config: Any) -> dict[str, Product]:
    tables = _available(
        [
            Product(
                "savings",
                SUMMARY,
                "The paper claims a 20- to 60-fold saving over a fixed point, which finds every "
                "best reply in full. Quasi-Newton, which the paper does not try, is the stronger "
                "baseline on a smooth game without noise. A saving near 1 is none, and one under "
                "1 is a loss. Quasi-Newton also solves the continuous game, and the searches only "
                "their grid. It always starts at the centre of the box, which lies near this "
                "game's equilibrium, so its runs are all the same.",
                [e for e in _having(config, *DIFFERENTIAL_ROLES) if _tests_the_saving(e)],
                title="The saving that the paper claims",
            ),
            Product(
                "p1",
                PAPER,
                "How many of the runs succeed, and after how many calls. A search succeeds from "
                "the call after which its estimate stays a true equilibrium of the grid. A fixed "
                "point succeeds if it stops at a regret under 0.001, and all its calls count. "
                "Quasi-Newton, a baseline that the paper lacks, succeeds from the call after "
                "which its regret stays under 0.001. Regret is the median in the continuous game.",
                _having(config, "p1"),
                title="P1",
            ),
            Product(
                "differential",
                PAPER,
                "The differential game, counted as P1 is. Any equilibrium of a run's random grid "
                "is a success; without a grid, a regret that stays under 0.001. The guessed effort "
                "is summed without the step length. It is not what the paper prints, but a guess "
                "at why the paper saw a single equilibrium. This game and the annulus are "
                "quadratic, as nashbo's own trend is, which flatters it.",
                _beside(config, [*DIFFERENTIAL_ROLES], "differential_continuous"),
                title="The differential game",
            ),
            Product(
                "annulus",
                PAPER,
                "The annulus: the larger of the two noiseless costs at the end of each run, and "
                "the median regret in the continuous game. Off the grid, splines are periodic.",
                _beside(config, ["annulus", "annulus_noiseless"], "annulus_continuous"),
                title="The annulus",
            ),
            Product(
                "timing",
                PAPER,
                "Processor seconds per iteration, without the simulator, as a mean over whole "
                "runs. The paper's were taken on another machine. The fixed points and "
                "quasi-Newton fit no model, and take next to no time.",
                _beside(config, ["p1", "differential", "annulus"], *GRIDLESS_ROLES),
                title="Time per iteration",
            ),
            Product(
                "calls",
                BEYOND,
                "The median calls after which the relative regret stays under 1e-5, or under what "
                "the config sets. Quasi-Newton starts at the centre of the box.",
                _having(config, "many_variables", method="quasi_newton"),
                title="Calls with many variables",
            ),
            Product(
                "calibration",
                BEYOND,
                "How often every player's 95% bound covers its true regret at the end of a run. "
                "The ratio is the greatest relative bound over the greatest relative regret, "
                "in the runs that have any regret.",
                _having(config, *CONTINUOUS_ROLES, "stopped", method="regret"),
                title="How often the bound holds",
            ),
            Product(
                "comparison",
                BEYOND,
                "Median relative regret in the continuous game, of the last estimate that was "
                "judged within the first method's budget.",
                [e for e in _having(config, *COMPARED_ROLES) if len(e.methods) > 1],
                title="Methods side by side",
            ),
            Product(
                "constraints",
                BEYOND,
                "Games with constraints. The distance is to the variational equilibrium, as a "
                "share of a range. Regret counts the feasible deviations.",
                _having(config, "constrained"),
                title="Constraints",
            ),
            Product(
                "structured",
                BEYOND,
                "Identical players, leaders, and mixed play without a grid. Regret is over the "
                "whole box, and a leader's counts the followers' reaction. The distance is to the "
                "known answer, as a share of a range. All are medians.",
                _having(config, *STRUCTURED_ROLES),
                title="Identical players, leaders and mixed play",
            ),
            Product(
                "batch",
                BEYOND,
                "Rounds after the initial design until the estimate is right and stays so. Halving "
                "is counted over the seeds that need four or more rounds of one point.",
                _having(config, "batch"),
                title="Batches",
            ),
            Product(
                "concepts",
                BEYOND,
                "Other solution concepts. The error of a bargain is the worst over the players of "
                "the median gap to the true solution's cost, as a share of the Pareto front's "
                "range. The error of a mixed equilibrium is its median relative regret.",
                _having(config, "concept"),
                title="Bargains and finite mixed play",
            ),
            Product(
                "targets",
                BEYOND,
                "Calibration to targets: modelling each output, against returning its squared "
                "distance. A run succeeds once its costs stay near the true solution's: within 2% "
                "of their range on the Pareto front.",
                _having(config, "target"),
                title="Calibration to targets",
            ),
            Product(
                "summary",
                STUDIES,
                "A run is a success if its estimate is truly right, whatever its status, and the "
                "interval is Wilson's, at 95%. It requires the evaluations after which the "
                "estimate stays right, and its first hit is when it first was. A blank means that "
                "there is no truth to judge by.",
                config.experiments,
                title="Every experiment",
            ),
            Product(
                "speed",
                SPEED,
                "Seconds per iteration just after the initial design, fitting included. GPGame is "
                "timed over its first three iterations, and nashbo over its first ten.",
                [],
                config.timings,
                title="Time and memory",
            ),
        ]
    )
    return _held_out_apart(tables)


def figures_for(config: Any) -> dict[str, Product]:
    figures = _available(
        [
            Product(
                "evaluations",
                SUMMARY,
                "The calls that each method needs. A bar is the range of the paper's five runs, "
                "and a dot is one run here. The paper does not try quasi-Newton. The tables below "
                "say what counts as a success.",
                _beside(config, ["p1", *DIFFERENTIAL_ROLES], "differential_continuous"),
                title="The calls that each method needs",
            ),
            Product(
                "illustration",
                PAPER,
                "One step of Bayesian optimization on a toy function, with the paper's model.",
                _having(config, "p1"),
                title="One step of Bayesian optimization",
            ),
            Product(
                "p1_iterations",
                PAPER,
                "SUR on P1, first seed: the simulated equilibria among the costs, and the "
                "criterion over the variables. Γ is the spread of those equilibria's costs.",
                _having(config, "p1", method="sur")[:1],
                title="SUR on P1",
            ),
            Product(
                "trajectories",
                PAPER,
                "The state of the differential game, at the closed form and at each estimate.",
                _having(config, "differential"),
                title="Trajectories of the differential game",
            ),
            Product(
                "annulus_solution",
                PAPER,
                "The temperature u₁ at the first seed's estimate, beside the exact one.",
                _having(config, "annulus")[:1],
                title="The temperature in the annulus",
            ),
            Product(
                "annulus_convergence",
                PAPER,
                "The noiseless costs of the estimate, for each seed of SUR on the annulus.",
                _having(config, "annulus", method="sur")[:1],
                title="Convergence on the annulus",
            ),
            Product(
                "annulus_boundary",
                BEYOND,
                "The boundary data that each run recovers without a grid, and the exact ones. "
                "The problem is ill-posed, so small costs leave the flux loosely determined.",
                _having(config, "annulus_continuous")[:1],
                title="The recovered boundary data",
            ),
        ]
    )
    spread = (
        "Lines are medians over the seeds, and bands run from the 10th to the 90th percentile. "
        "The regret is that of the continuous game, or nashbo's bound where no true costs are "
        "given. Nothing is drawn lower than 1e-12."
    )
    for e in _having(config, None):
        figures[f"regret_{e.name}"] = Product(
            "regret", STUDIES, spread, [e], title=f"Regret in {e.name}"
        )
    for name, section, roles, games in (
        ("regret", PAPER, PAPER_ROLES, "on the paper's problems"),
        ("continuous", BEYOND, GRIDLESS_ROLES, "without a grid"),
        ("benchmark", BEYOND, BENCHMARK_ROLES, "on small games"),
        ("rough", BEYOND, ["rough"], "on rough games"),
        ("textbook", BEYOND, ["textbook"], "on textbook games"),
        ("large", BEYOND, LARGE_ROLES, "with many variables"),
    ):
        if experiments := _having(config, *roles):
            figures[name] = Product("regret", section, spread, experiments, title=f"Regret {games}")
    return _held_out_apart(figures)
