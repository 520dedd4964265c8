"""The paper's model: ordinary kriging with a Matérn 5/2 product kernel, by maximum likelihood."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import minimize

from nashbo.base.arrays import Array
from nashbo.base.linalg import safe_cholesky
from nashbo.model.gp import matern_loops
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.kernel import GRID_NUGGET, Kernel
from nashbo.model.gp.noise import FittedNoise, KnownNoise
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend

# Importing GPy changes how the whole process filters and shows its warnings.
_users_format = warnings.formatwarning
with warnings.catch_warnings():
    import GPy
warnings.formatwarning = _users_format

_SMOOTHNESS = 2.5
_LENGTHS = 0.1, 1.0  # in the unit cube
_NUGGET = 1e-8  # in cost units squared, and at most that share of the costs' variance
_GPY_JITTER = 1e-8  # which its inference adds to the noise
_VARIANCES = 1e-6, 1e6  # of a standardised cost
_NOISES = 1e-10, 10.0  # likewise
_UNKNOWN_MEAN = 100  # times the variance: a prior on the mean so wide that it is as good as flat
_STARTS = 20
_LEAST_GAIN = 1e-3  # in the log likelihood, for each step


class ProductMatern(GPy.kern.Kern):
    """The product of one `GPy.kern.Matern52` for each variable, computed in one pass."""

    def __init__(self, variance: float, lengths: Array) -> None:
        super().__init__(len(lengths), None, "product_matern")
        self.variance = GPy.core.Param("variance", variance)
        self.lengths = GPy.core.Param("lengths", lengths)
        self.link_parameters(self.variance, self.lengths)

    @property
    def _rates(self) -> Array:
        return np.sqrt(2 * _SMOOTHNESS) / self.lengths.values

    def K(self, X: Array, X2: Array | None = None) -> Array:
        a = np.asarray(X) * self._rates
        b = a if X2 is None else np.asarray(X2) * self._rates
        return self.variance.item() * matern_loops.correlation(a, b, _SMOOTHNESS)

    def Kdiag(self, X: Array) -> Array:
        return np.full(len(X), self.variance.item())

    def update_gradients_full(self, dL_dK: Array, X: Array, X2: None = None) -> None:
        """Store the gradient of Σ_ab dL_dK_ab K_ab on each parameter, as GPy expects."""
        terms = np.ascontiguousarray(dL_dK * self.K(X))
        correlations = matern_loops.Correlations(np.asarray(X) * self._rates, _SMOOTHNESS)
        by_log = correlations.log_gradients(self._rates, terms, are_weighted=True)[0]
        self.variance.gradient = terms.sum() / self.variance.item()
        self.lengths.gradient = by_log / self.lengths.values


def _start(data: Dataset, noise: Array) -> tuple[float, float, Array]:
    """Return the mean, variance and lengths from which to maximise the likelihood.

    Several lengths are tried, each with its generalised least-squares mean and its best variance.
    """
    n, d = data.points.shape
    low, high = _LENGTHS
    tried = []
    shares = np.random.default_rng(0).random((_STARTS if n < 10 * d else 0, d))
    shares = np.vstack([shares, np.outer([0.1, 0.4, 1], np.ones(d))])
    for lengths in low + (high - low) * shares:
        x = data.points * np.sqrt(2 * _SMOOTHNESS) / lengths
        correlation = matern_loops.correlation(x, x, _SMOOTHNESS)
        factor = safe_cholesky(correlation + np.diag(noise), _NUGGET)
        weights = cho_solve((factor, True), np.ones(n))
        mean = weights @ data.values / weights.sum()
        residuals = data.values - mean
        variance = residuals @ cho_solve((factor, True), residuals) / n
        variance = np.clip(variance, 10 * _VARIANCES[0], _VARIANCES[1] / 10)
        misfit = n / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
        tried.append((misfit, (mean, variance, lengths)))
    return min(tried, key=lambda pair: pair[0])[1]


def _maximised(data: Dataset, noise: Array, fits_noise: bool) -> Any:
    """Return GPy's model of standardised data, at its maximum likelihood.

    `noise` has each row's known variance. With `fits_noise`, the variance of GPy's likelihood is
    fitted as a further noise, the same in every row.
    """
    even_noise = 0.01 if fits_noise else 0.0
    mean, variance, lengths = _start(data, noise + even_noise)
    model = GPy.core.GP(
        data.points,
        data.values[:, None],
        ProductMatern(variance, lengths),
        GPy.likelihoods.Gaussian(variance=even_noise),
        GPy.mappings.Constant(len(lengths), 1, mean),
        _KnownNoiseInference(noise),
    )
    # GPy's own bounds put a length's ends at infinity, where no gradient can bring it back.
    limits = [_VARIANCES, *[_LENGTHS] * len(lengths)]
    if fits_noise:
        limits.append(_NOISES)
    bounds = np.log(limits)

    def misfit(theta: Array) -> tuple[float, Array]:
        """Set the model to θ, and return its negative log likelihood with the gradient.

        θ holds the mean, in prior standard deviations, and the logs of the other parameters.
        """
        positives = np.exp(theta[1:])
        model[: len(theta)] = [theta[0] * variance**0.5, *positives]
        return -model.log_likelihood(), -model.gradient[: len(theta)] * [variance**0.5, *positives]

    start = [mean / variance**0.5, *np.log(model[1 : 1 + len(bounds)])]
    settings = {"ftol": _LEAST_GAIN / len(data), "maxiter": 100}
    best = minimize(misfit, start, jac=True, bounds=[(None, None), *bounds], options=settings)
    misfit(best.x)  # which leaves the model at the optimum
    return model


class _KnownNoiseInference(GPy.inference.latent_function_inference.ExactGaussianInference):
    """GPy's exact inference, with each row's known noise added to the likelihood's variance."""

    def __init__(self, noise: Array) -> None:
        self.noise = noise

    def inference(self, kern: Any, X: Array, likelihood: Any, *rest: Any) -> Any:
        variance = self.noise + likelihood.variance.item() - _GPY_JITTER
        return super().inference(kern, X, likelihood, *rest, variance=variance)


def kriging_prior(data: Dataset, scaling: Scaling, noise_sd: float | None) -> Prior:
    """Return the paper's prior, fitted by maximum likelihood to data in the user's units.

    If `noise_sd` is None, replicates give the noise at each point. Without any, it is fitted.
    """
    data = data.standardised(scaling)
    nugget = _NUGGET / np.clip(scaling.scale, 1, 10) ** 2
    fits_noise = noise_sd is None and not data.scatter.any()
    noise: KnownNoise | FittedNoise = KnownNoise(noise_sd or 0.0, scaling)
    if noise_sd is None and not fits_noise:
        noise = _noise_from_replicates(data.scatter.sum() / (data.counts - 1).sum())
    model = _maximised(data, noise.variances(data) + nugget, fits_noise)
    if fits_noise:
        noise = _noise_from_replicates(model.likelihood.variance.item())
    variance = model.kern.variance.item()
    lengths = np.array(model.kern.lengths)
    trend = Trend(_UNKNOWN_MEAN * variance)
    share = max(nugget / (variance + trend.constant), GRID_NUGGET)
    kernel = Kernel((Matern(variance, lengths, np.ones(len(lengths)), _SMOOTHNESS), trend), share)
    centre = scaling.centre + scaling.scale * model.mean_function.C.item()
    return Prior(replace(scaling, centre=centre), kernel, (noise,))


def _noise_from_replicates(variance: float) -> FittedNoise:
    """Return the noise that a point's replicates show, with this variance where there are none."""
    return FittedNoise(np.log([max(variance, 1e-300)]), 0.0, freedom=1e-6)
