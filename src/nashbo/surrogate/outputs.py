"""The extra outputs of the calls, at a point."""

from itertools import compress

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.gp.dataset import Dataset
from nashbo.planning.plan import Plan
from nashbo.problem.calls import Calls, Extras
from nashbo.problem.grid import SAME_POINT
from nashbo.problem.variables import is_number
from nashbo.surrogate.fitter import constraint_spec
from nashbo.surrogate.fitting import fit
from nashbo.surrogate.pass_fail import PassFailBoundary
from nashbo.surrogate.spec import ModelSpec
from nashbo.surrogate.surrogate import Surrogate

_NEAREST = 150  # calls that each model reads


def outputs_at(plan: Plan, calls: Calls, point: Array, model: Surrogate) -> Extras:
    """Numbers are modelled, unless an exact call is there. Text is the nearest call's.

    An output that is flat on a side of its constraint is read from the calls on the point's side.
    """
    outputs, noisy = Extras(), model.noisy
    for name in dict.fromkeys(name for call in calls.succeeded for name in call.extras):
        having = [call for call in calls.succeeded if call.extras.get(name) is not None]
        for b in model.learnt:
            if having and isinstance(b, PassFailBoundary) and name in b.constraint.outputs:
                having = [*compress(having, b.holds(calls.points(having)) == b.holds(point[None]))]
        if not having:
            continue
        distances = np.abs(calls.points(having) - point).max(axis=1)
        having = [having[k] for k in least(distances, _NEAREST)]
        outputs[name] = having[0].extras[name]
        values = [call.extras[name] for call in having]
        if (
            all(map(is_number, values))
            and (noisy or distances.min() > SAME_POINT)
            and len(set(values)) > 1
        ):
            data = Dataset.of(calls.points(having), np.clip(np.array(values, float), -1e150, 1e150))
            # An output that a constraint names is often cut off at 0, so it may have kinks.
            is_needed = name in plan.game.needed_outputs and not noisy
            spec = constraint_spec(plan) if is_needed else ModelSpec(None, may_warp=not noisy)
            own = fit(data.pooled(), spec)
            outputs[name] = own.prior.scaling.inverse(own.posterior.mean(point[None])).item()
    return outputs
