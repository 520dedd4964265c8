"""A greedy search among the specifications of one output's model, by their evidence."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.model.fitting.spec import ModelSpec, is_dispersed
from nashbo.model.fitting.warps import least_knee, likeliest_warp
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.kernel import NO_VARIANCE, Hyperparameters
from nashbo.model.gp.kink_fitting import likeliest_kink, log_consistency, log_likelihood
from nashbo.model.gp.likelihood import LogPosterior
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.kink import Kink

_PLAYER_TERMS = "variance", "singles", "places"  # the Matérn terms in which the player has a say
# Log variances of a standardised term.
_NEGLIGIBLE = -12  # too small to have a smoothness
_FAINT = -14  # a start from which a term may still grow or vanish
_VANISHED = -20
_EXACT = -27  # all but lost in the nugget
_ABSENT = NO_VARIANCE + 2
# The log odds against each departure from a smooth, exact cost.
_SMOOTHNESS_PENALTIES = {4.5: 0.0, 2.5: 0.5, 1.5: 2.0}
_WARP_PENALTY = 3.0
_NUGGET_PENALTY = 2.0
_KINK_PENALTY = 3.0
_WITHIN_REACH = 10.0  # log odds that fitting a spec in full may still make up
_PROMISING = 2.0  # log odds that a kink must gain before anything else is refitted
_MOST_KINKS = 3
_WIDER_KNEES = 16, 256  # times the first knee
# Starts for the two log variances of `Dispersion`.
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
        """The surface of each kink, where the data put it."""
        return tuple(kink.surface for kink in self.posterior.kernel.every(Kink))

    @property
    def is_warped(self) -> bool:
        return bool(self.spec.scaling.knee)

    def greatest(self, *names: str) -> float:
        """Return the greatest log variance among the named terms that the fit has."""
        return max(self.logs[name].item() for name in names if name in self.logs)

    @property
    def is_exact(self) -> bool:
        """Whether the fit has left nothing for a nugget or a kink to explain."""
        is_constant = not np.ptp(self.data.values)
        return is_constant or self.greatest(*_PLAYER_TERMS, "local") < _EXACT

    @property
    def is_polynomial(self) -> bool:
        """Whether the trend explains an exact cost in full, so that no warp could do better."""
        terms = *_PLAYER_TERMS, "local", "others"
        return self.spec.noise_sd == 0 and self.greatest(*terms) < _VANISHED


def _best_of(*fits: Fit | None) -> Fit:
    return max(filter(None, fits), key=lambda fit: fit.score)


def _all_at(log: float, *names: str) -> Hyperparameters:
    """Return hyperparameters in which each named block is this one log value."""
    return {name: np.array([log]) for name in names}


def _kind_of(spec: ModelSpec) -> str:
    """Return a name that specs share if one's optimum is a good start for fitting the other."""
    flags = bool(spec.scaling.knee), spec.noise_sd is None, spec.is_rough
    return repr((*flags, spec.smoothness, len(spec.kinks)))


def _penalty(spec: ModelSpec) -> float:
    """Return the prior log odds against a spec, for its roughness, kinks, warp and nugget."""
    penalty = _SMOOTHNESS_PENALTIES[spec.smoothness] + _KINK_PENALTY * len(spec.kinks)
    return penalty + _WARP_PENALTY * bool(spec.scaling.knee) + _NUGGET_PENALTY * spec.is_rough


class Selection:
    """The search for the best spec of one dataset.

    `optima` records where the ascent of each kind of spec ended, as a start for later ascents.
    """

    def __init__(self, data: Dataset, before: Fit | None) -> None:
        self.data = data
        self.earlier = before.optima if before else {}
        self.optima: dict[str, Hyperparameters] = {}

    def again(self, spec: ModelSpec) -> Fit:
        """Return the fit of this spec alone, from where its ascent ended in the fit before."""
        self.optima.update(self.earlier)
        return _best_of(self._fitted(spec, []))

    def best(self, spec: ModelSpec, surfaces: Surfaces) -> Fit:
        """Return the best fit found by adding a warp, kinks or roughness to a smooth spec.

        `surfaces` are the kinks of the fit before.
        """
        fits = [self._smooth(spec, {})]
        if spec.is_plain:
            return fits[0]
        if spec.may_warp and not fits[0].is_polynomial:
            is_noisy = spec.noise_sd != 0
            warp = likeliest_warp(self.data, spec.own_coordinates, is_noisy, _WARP_PENALTY)
            if warp:
                fits.append(self._warped(spec, warp))
        least_score = _best_of(*fits).score - _WITHIN_REACH
        return _best_of(*(self._finished(fit, surfaces) for fit in fits if fit.score > least_score))

    def _fitted(
        self, spec: ModelSpec, starts: list[Hyperparameters], rival: Fit | None = None
    ) -> Fit | None:
        """Return the fit of a spec, by an ascent from the best of the starts and earlier optima.

        Return None instead if that start scores too far below the `rival` to catch up.
        """
        log_posterior = LogPosterior(self.data, spec.prior(self.data))
        penalty = _penalty(spec)
        kind = _kind_of(spec)
        known = [optima[kind] for optima in (self.earlier, self.optima) if kind in optima]
        thetas = [log_posterior.start(start) for start in [*known, *starts]]
        best_start = thetas[0]
        if rival or len(thetas) > 1:
            scores = [-log_posterior(theta, with_gradient=False)[0] - penalty for theta in thetas]
            if rival and max(scores) < rival.score - _WITHIN_REACH:
                return None
            best_start = thetas[int(np.argmax(scores))]
        score, logs = log_posterior.maximise(best_start)
        self.optima[kind] = logs
        prior = log_posterior.prior(log_posterior.start(logs))
        if spec.kinks:  # the likelihood takes the sides as given
            score += log_consistency(prior.conditioned(self.data))
        return Fit(self.data, spec, score - penalty, logs, prior, self.optima)

    def _smooth(self, spec: ModelSpec, known: Hyperparameters) -> Fit:
        """Return the fit of a spec, from starts that have the `known` log hyperparameters.

        The posterior has a separate peak wherever a term is absent, so the starts leave out ever
        more of the terms.
        """
        n, d = self.data.points.shape
        # Noisy calls can seldom show that there is no tie.
        fine = ["local", "ties"] if spec.noise_sd == 0 else ["local"]
        absences = [{}, _all_at(_FAINT, *fine), _all_at(_FAINT, *fine, *_PLAYER_TERMS)]
        if n > (d + 1) * (d + 2) / 2:  # points enough to refute a pure quadratic
            absences.append(_all_at(_ABSENT, *fine, *_PLAYER_TERMS, "others"))
        starts = [known | absence for absence in absences]
        if is_dispersed(self.data):
            starts = [start | {"dispersion": logs} for start in starts for logs in _DISPERSIONS]
        return _best_of(self._fitted(spec, starts))

    def _warped(self, spec: ModelSpec, warp: Scaling) -> Fit:
        """Return the smooth fit under a warp, whose knee is widened if noise requires that or if
        it is likelier. Too narrow a knee makes a cusp of a valley."""

        def with_knee(knee: float) -> Fit:
            scaling = Scaling.warped(self.data.values, warp.anchor, knee)
            return self._smooth(replace(spec, scaling=scaling), {})

        knee = warp.knee or 0
        best = with_knee(knee)
        if spec.noise_sd != 0:
            least = least_knee(self.data, warp, best.posterior)
            if least > knee:
                knee = least
                best = with_knee(knee)
        for factor in _WIDER_KNEES:
            if factor * knee < np.ptp(self.data.values):
                best = _best_of(best, with_knee(factor * knee))
        return best

    def _roughened(self, smooth: Fit) -> Fit:
        """Return the best of a smooth fit and its rougher variants.

        The Matérn smoothness is lowered for as long as that helps. For exact calls, a fitted nugget
        is then tried instead.
        """
        best = smooth
        for smoothness in (2.5, 1.5):
            if best.greatest(*_PLAYER_TERMS) < _NEGLIGIBLE:
                break
            rougher = self._fitted(replace(best.spec, smoothness=smoothness), [best.logs], best)
            best = _best_of(best, rougher)
            if best is not rougher:
                break
        if smooth.spec.may_be_rough and smooth.spec.noise_sd == 0 and not best.is_exact:
            # The local term has taken up whatever a nugget would explain, so start at and below it.
            starts = [
                smooth.logs | {"noise": nugget, "local": nugget - 2, "ties": nugget + 6}
                for nugget in smooth.logs["local"] - np.array([[0], [3], [6], [10]])
            ]
            starts += [_all_at(log, "noise") | _all_at(log - 2, "local") for log in (-4, -8)]
            spec = replace(smooth.spec, noise_sd=None, even_noise=True, is_rough=True)
            best = _best_of(best, self._fitted(spec, starts, best))
        return best

    def _kinked(self, plain: ModelSpec, surfaces: Surfaces, rival: Fit) -> Fit:
        """Return the fit of a plain spec with kinks at these surfaces, or the rival if better."""
        inherited = () if rival.spec.is_rough else ("noise", "seeds")
        known = {name: logs for name, logs in rival.logs.items() if name in inherited}
        fit = self._smooth(replace(plain, kinks=surfaces), known)
        is_hopeful = fit.score > rival.score - _WITHIN_REACH
        return _best_of(rival, self._roughened(fit)) if is_hopeful else rival

    def _with_another_kink(self, plain: ModelSpec, best: Fit) -> Fit:
        """Return the `best` fit so far, or a fit with one more kink if that is better.

        `plain` is the spec without kinks or roughness.
        """
        if plain.own_coordinates is None or len(best.spec.kinks) == _MOST_KINKS or best.is_exact:
            return best
        # The rough terms have taken up any kink, so look under a model with less of them too.
        prior = replace(plain, kinks=best.surfaces).prior(self.data)
        log_posterior = LogPosterior(self.data, prior)
        logs = best.logs | {"local": best.logs["local"] - 9}
        smoother = log_posterior.prior(log_posterior.start(logs)).posterior(self.data)
        candidates = [
            likeliest_kink(posterior, plain.own_coordinates)
            for posterior in (best.posterior, smoother)
        ]
        with_kink, plane = max(candidates, key=lambda pair: pair[0])
        if with_kink < log_likelihood(best.posterior) + _PROMISING:
            return best
        return self._kinked(plain, (*best.surfaces, plane), best)

    def _finished(self, smooth: Fit, surfaces: Surfaces) -> Fit:
        """Return the best of a smooth fit and its variants with kinks or roughness.

        The kinks tried are the earlier `surfaces`, all but the last of those, and one more.
        """
        best = self._kinked(smooth.spec, surfaces, smooth) if surfaces else smooth
        if len(surfaces) > 1:
            best = self._kinked(smooth.spec, surfaces[:-1], best)
        if smooth.score > best.score - 3 * _WITHIN_REACH:  # roughening takes up to three steps
            best = _best_of(best, self._roughened(smooth))
        return self._with_another_kink(smooth.spec, best)
