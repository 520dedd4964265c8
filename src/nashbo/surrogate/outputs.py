"""The extra outputs of the calls, at a point."""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.problem.calls import Calls, Extras
from nashbo.problem.grid import SAME_POINT
from nashbo.problem.variables import is_number
from nashbo.surrogate.fitting import Freedom, fit
from nashbo.surrogate.samples import Samples

_NEAREST = 150  # calls that each model reads


def outputs_at(calls: Calls, point: Array, noisy: bool) -> Extras:
    """Numbers are modelled, unless an exact call is there. Text is the nearest call's."""
    outputs: Extras = {}
    for name in dict.fromkeys(name for call in calls.succeeded for name in call.extras):
        having = [call for call in calls.succeeded if call.extras.get(name) is not None]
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
            samples = Samples.pooled(
                calls.points(having), np.clip(np.array(values, float), -1e150, 1e150)
            )
            model = fit(samples, None, Freedom(warp=not noisy))
            outputs[name] = model.prior.scaling.inverse(model.posterior.mean(point[None])).item()
    return outputs
