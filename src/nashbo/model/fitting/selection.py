"""A greedy search among the specifications of one output's model, by their evidence."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.model.fitting.spec import ModelSpec, is_dispersed
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.kernel import NO_VARIANCE, Hyperparameters
from nashbo.model.gp.kink_fitting import likeliest_kink, log_consistency, log_likelihood
from nashbo.model.gp.likelihood import LogPosterior
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.kink import Kink

_OWN_TERMS = "variance", "singles", "places"  # the Matérn terms in which the player has a say
# Log variances of a standardised term.
_NEGLIGIBLE = -12  # too small to have a smoothness
_FAINT = -14  # a start from which a term may still grow or vanish
_VANISHED = -20
_EXACT = -27  # all but lost in the nugget
_ABSENT = NO_VARIANCE + 2
# The log odds against each departure from a smooth, exact cost.
_SMOOTHNESS_PENALTIES = {4.5: 0.0, 2.5: 0.5, 1.5: 2.0}
WARP_PENALTY = 3.0
_NUGGET_PENALTY = 2.0
_KINK_PENALTY = 3.0
WITHIN_REACH = 10.0  # log odds that fitting a spec in full may still make up
_PROMISING = 2.0  # log odds that a kink must gain before anything else is refitted
_MOST_KINKS = 3
_WIDER_KNEES = 16, 256
_DISPERSIONS = np.array(
    [(2, 0), (-7, 0), (_FAINT, 0), (_FAINT, _FAINT), (_ABSENT, 0), (_ABSENT, _ABSENT)], float
)

Surfaces = tuple[Quadratic, ...]


@dataclass(frozen=True)
class Fit:
    """One choice of terms with its fitted hyperparameters, and the data that it read."""

    data: Dataset
    spec: ModelSpec
    score: float  # the log posterior, in cost units and less the penalties
    logs: Hyperparameters
    prior: Prior
    optima: dict[str, Hyperparameters] = field(default_factory=dict)  # of each spec tried

    @cached_property
    def posterior(self) -> Posterior:
        return self.prior.posterior(self.data)

    @property
    def surfaces(self) -> Surfaces:
        return tuple(kink.surface for kink in self.posterior.kernel.every(Kink))

    @property
    def is_warped(self) -> bool:
        return bool(self.spec.scaling.knee)

    def greatest(self, *names: str) -> float:
        """Of the log variances of those terms that it has."""
        return max(self.logs[name].item() for name in names if name in self.logs)

    @property
    def is_exact(self) -> bool:
        """Whether it has left nothing for a nugget or a kink to explain."""
        is_constant = not np.ptp(self.data.values)
        return is_constant or self.greatest(*_OWN_TERMS, "local") < _EXACT

    @property
    def is_polynomial(self) -> bool:
        """Whether the trend explains an exact cost in full, so that no warp could do better."""
        return self.spec.noise_sd == 0 and self.greatest(*_OWN_TERMS, "local", "others") < _VANISHED


def best_of(*fits: Fit | None) -> Fit:
    return max(filter(None, fits), key=lambda fit: fit.score)


def _at(log: float, *names: str) -> Hyperparameters:
    return {name: np.array([log]) for name in names}


def _name(spec: ModelSpec) -> str:
    """What a spec has in common with its like in the next fit."""
    flags = bool(spec.scaling.knee), spec.noise_sd is None, spec.is_rough
    return repr((*flags, spec.smoothness, len(spec.kinks)))


def _penalty(spec: ModelSpec) -> float:
    penalty = _SMOOTHNESS_PENALTIES[spec.smoothness] + _KINK_PENALTY * len(spec.kinks)
    return penalty + WARP_PENALTY * bool(spec.scaling.knee) + _NUGGET_PENALTY * spec.is_rough


class Selection:
    """Each spec starts from where it ended in the fit before, if there was one."""

    def __init__(self, data: Dataset, before: Fit | None) -> None:
        self.data = data
        self.earlier = before.optima if before else {}
        self.optima: dict[str, Hyperparameters] = {}

    def _fitted(
        self, spec: ModelSpec, starts: list[Hyperparameters], rival: Fit | None = None
    ) -> Fit | None:
        """From the best of the starts, unless the rival's score is out of its reach."""
        log_posterior, penalty = LogPosterior(self.data, spec.prior(self.data)), _penalty(spec)
        name = _name(spec)
        known = [optima[name] for optima in (self.earlier, self.optima) if name in optima]
        thetas = [log_posterior.start(start) for start in [*known, *starts]]
        if rival or len(thetas) > 1:
            values = [-log_posterior(theta, slopes=False)[0] - penalty for theta in thetas]
            if rival and max(values) < rival.score - WITHIN_REACH:
                return None
            thetas = [thetas[int(np.argmax(values))]]
        score, logs = log_posterior.maximise(thetas[0])
        self.optima[name] = logs
        prior = log_posterior.prior(log_posterior.start(logs))
        if spec.kinks:  # the likelihood takes the sides as given
            score += log_consistency(prior.conditioned(self.data))
        return Fit(self.data, spec, score - penalty, logs, prior, self.optima)

    def again(self, spec: ModelSpec) -> Fit:
        self.optima.update(self.earlier)
        return best_of(self._fitted(spec, []))

    def smooth(self, spec: ModelSpec, known: Hyperparameters) -> Fit:
        """The posterior has a separate peak wherever a term is absent, so each is a start."""
        n, d = self.data.points.shape
        # Noisy calls can seldom show that there is no tie.
        fine = ["local", "ties"] if spec.noise_sd == 0 else ["local"]
        absent = [{}, _at(_FAINT, *fine), _at(_FAINT, *fine, *_OWN_TERMS)]
        if n > (d + 1) * (d + 2) / 2:  # points enough to refute a pure quadratic
            absent.append(_at(_ABSENT, *fine, *_OWN_TERMS, "others"))
        starts = [known | terms for terms in absent]
        if is_dispersed(self.data):
            starts = [s | {"dispersion": logs} for s in starts for logs in _DISPERSIONS]
        return best_of(self._fitted(spec, starts))

    def straightened(self, warped: Fit) -> Fit:
        """With a wider knee if that is likelier. Too narrow a one makes a cusp of a valley."""
        scaling, best = warped.spec.scaling, warped
        for factor in _WIDER_KNEES:
            wider = Scaling.warped(self.data.values, scaling.anchor, factor * (scaling.knee or 0))
            if (wider.knee or 0) < np.ptp(self.data.values):
                best = best_of(best, self.smooth(replace(best.spec, scaling=wider), {}))
        return best

    def _roughened(self, smooth: Fit) -> Fit:
        """Lower the smoothness for as long as that helps, and then try a fitted nugget instead."""
        best = smooth
        for smoothness in (2.5, 1.5):
            if best.greatest(*_OWN_TERMS) < _NEGLIGIBLE:
                break
            rougher = self._fitted(replace(best.spec, smoothness=smoothness), [best.logs], best)
            if (best := best_of(best, rougher)) is not rougher:
                break
        if smooth.spec.may_be_rough and smooth.spec.noise_sd == 0 and not best.is_exact:
            # The local term has taken up whatever a nugget would explain, so start at and below it.
            starts = [
                smooth.logs | {"noise": nugget, "local": nugget - 2, "ties": nugget + 6}
                for nugget in smooth.logs["local"] - np.array([[0], [3], [6], [10]])
            ]
            starts += [_at(nugget, "noise") | _at(nugget - 2, "local") for nugget in (-4, -8)]
            spec = replace(smooth.spec, noise_sd=None, even_noise=True, is_rough=True)
            best = best_of(best, self._fitted(spec, starts, best))
        return best

    def _kinked(self, plain: ModelSpec, surfaces: Surfaces, rival: Fit) -> Fit:
        """With kinks that start from these surfaces, unless the rival is better."""
        kept = () if rival.spec.is_rough else ("noise", "seeds")
        known = {name: logs for name, logs in rival.logs.items() if name in kept}
        fit = self.smooth(replace(plain, kinks=surfaces), known)
        is_hopeful = fit.score > rival.score - WITHIN_REACH
        return best_of(rival, self._roughened(fit)) if is_hopeful else rival

    def _with_another_kink(self, plain: ModelSpec, best: Fit) -> Fit:
        if plain.own_coordinates is None or len(best.spec.kinks) == _MOST_KINKS or best.is_exact:
            return best
        # The rough terms have taken up any kink, so look under a model with less of them too.
        prior = replace(plain, kinks=best.surfaces).prior(self.data)
        log_posterior = LogPosterior(self.data, prior)
        logs = best.logs | {"local": best.logs["local"] - 9}
        smoother = log_posterior.prior(log_posterior.start(logs)).posterior(self.data)
        found = [
            likeliest_kink(posterior, plain.own_coordinates)
            for posterior in (best.posterior, smoother)
        ]
        value, plane = max(found, key=lambda pair: pair[0])
        if value < log_likelihood(best.posterior) + _PROMISING:
            return best
        return self._kinked(plain, (*best.surfaces, plane), best)

    def finished(self, smooth: Fit, surfaces: Surfaces) -> Fit:
        """Keep the kinks of the fit before, or all but the last, and look for one more."""
        best = self._kinked(smooth.spec, surfaces, smooth) if surfaces else smooth
        if len(surfaces) > 1:
            best = self._kinked(smooth.spec, surfaces[:-1], best)
        if smooth.score > best.score - 3 * WITHIN_REACH:  # roughening takes up to three steps
            best = best_of(best, self._roughened(smooth))
        return self._with_another_kink(smooth.spec, best)
