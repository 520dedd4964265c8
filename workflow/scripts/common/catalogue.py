"""Which tables and figures a config gives. Its experiments' roles decide."""

from dataclasses import dataclass, field
from typing import Any

PAPER, BEYOND, STUDIES, SPEED = "The paper", "Beyond the paper", "Studies", "Speed"
PAPER_ROLES = ("p1", "differential", "annulus", "annulus_noiseless")
BENCHMARK_ROLES = ("smooth", "hard", "no_equilibrium")
CONTINUOUS_ROLES = ("differential_continuous", "annulus_continuous", *BENCHMARK_ROLES, "rough")
STRUCTURED_ROLES = ("roles", "leader", "mixed")
ROLES = (
    *PAPER_ROLES,
    *CONTINUOUS_ROLES,
    "stopped",
    "constrained",
    *STRUCTURED_ROLES,
    "batch",
    "concept",
)


@dataclass(frozen=True)
class Product:
    script: str
    section: str
    caption: str
    experiments: list[Any]
    timings: list[Any] = field(default_factory=list)

    @property
    def is_from_paper(self) -> bool:
        return self.section == PAPER


def _having(config: Any, *roles: str | None, method: str | None = None) -> list[Any]:
    return [e for e in config.experiments if e.role in roles and method in (None, *e.methods)]


def _available(products: list[Product]) -> dict[str, Product]:
    return {p.script: p for p in products if p.experiments or p.timings}


def tables_for(config: Any) -> dict[str, Product]:
    return _available(
        [
            Product(
                "p1",
                PAPER,
                "P1. Evaluations required is the count after which the estimate is a true "
                "equilibrium and stays one: of the grid, or for the fixed point of the box, to a "
                "regret of 0.001. Regret is the median in the continuous game.",
                _having(config, "p1"),
            ),
            Product(
                "differential",
                PAPER,
                "The differential game. Its random grids have dozens of equilibria, and any counts "
                "as a success. Regret is the median in the continuous game.",
                _having(config, "differential"),
            ),
            Product(
                "annulus",
                PAPER,
                "The annulus: the noiseless costs and the true regret of each run's estimate.",
                _having(config, "annulus", "annulus_noiseless"),
            ),
            Product(
                "timing",
                PAPER,
                "Processor seconds per iteration, without the simulator, as a mean over whole "
                "runs. The paper's were taken on another machine.",
                _having(config, "p1", "differential", "annulus"),
            ),
            Product(
                "calibration",
                BEYOND,
                "How often every player's 95% bound covers its true regret at the end of a run. "
                "The ratio is the greatest relative bound over the greatest relative regret.",
                _having(config, *CONTINUOUS_ROLES, "stopped", method="regret"),
            ),
            Product(
                "comparison",
                BEYOND,
                "Median relative regret in the continuous game, at equal budgets.",
                [e for e in _having(config, *BENCHMARK_ROLES, "rough") if len(e.methods) > 1],
            ),
            Product(
                "constraints",
                BEYOND,
                "Games with constraints. The distance is to the variational equilibrium, as a "
                "share of a range. Regret counts the feasible deviations.",
                _having(config, "constrained"),
            ),
            Product(
                "structured",
                BEYOND,
                "Alike players, leaders, and mixed play without a grid. Regret is over the whole "
                "box, and a leader's counts the followers' reaction. The distance is to the known "
                "answer, as a share of a range. All are medians.",
                _having(config, *STRUCTURED_ROLES),
            ),
            Product(
                "batch",
                BEYOND,
                "Rounds after the initial design until the estimate is right and stays so. Halving "
                "is counted over the seeds that need four or more rounds of one point.",
                _having(config, "batch"),
            ),
            Product(
                "concepts",
                BEYOND,
                "Other solution concepts. The error of a bargain is the worst over the players of "
                "the median gap to the true solution's cost, as a share of the Pareto front's "
                "range. The error of a mixed equilibrium is its median relative regret.",
                _having(config, "concept"),
            ),
            Product(
                "summary",
                STUDIES,
                "Every experiment, with 95% Wilson intervals on the success rates. A blank means "
                "that there is no truth to judge by.",
                config.experiments,
            ),
            Product(
                "speed",
                SPEED,
                "Seconds per iteration just after the initial design, fitting included. GPGame is "
                "timed over its first iteration, and nashbo over its first and its first ten.",
                [],
                config.timings,
            ),
        ]
    )


def figures_for(config: Any) -> dict[str, Product]:
    figures = _available(
        [
            Product(
                "illustration",
                PAPER,
                "One step of Bayesian optimization on a toy function, with nashbo's surrogate.",
                _having(config, "p1"),
            ),
            Product(
                "p1_iterations",
                PAPER,
                "SUR on P1, first seed: the simulated equilibria among the costs, and the "
                "criterion over the variables. It is flat once the draws agree.",
                _having(config, "p1", method="sur")[:1],
            ),
            Product(
                "trajectories",
                PAPER,
                "The state of the differential game, at the closed form and at each estimate.",
                _having(config, "differential"),
            ),
            Product(
                "annulus_solution",
                PAPER,
                "The temperature u₁ at the first seed's estimate, beside the exact one.",
                _having(config, "annulus")[:1],
            ),
            Product(
                "annulus_convergence",
                PAPER,
                "The noiseless costs of the estimate, for each seed of SUR on the annulus.",
                _having(config, "annulus", method="sur")[:1],
            ),
            Product(
                "annulus_boundary",
                BEYOND,
                "The boundary data that each run recovers without a grid, and the exact ones. "
                "The problem is ill-posed, so small costs leave the flux loosely determined.",
                _having(config, "annulus_continuous")[:1],
            ),
        ]
    )
    spread = (
        "Lines are medians over the seeds, and bands run from the 10th to the 90th percentile. "
        "A true regret is that of the continuous game, drawn no lower than 1e-12."
    )
    for e in _having(config, *PAPER_ROLES, None):
        section = PAPER if e.role else STUDIES
        figures[f"regret_{e.name}"] = Product("regret", section, f"{e.name}. {spread}", [e])
    for name, roles in (
        ("continuous", CONTINUOUS_ROLES[:2]),
        ("benchmark", BENCHMARK_ROLES),
        ("rough", ["rough"]),
    ):
        if experiments := _having(config, *roles):
            figures[name] = Product("regret", BEYOND, spread, experiments)
    return figures
