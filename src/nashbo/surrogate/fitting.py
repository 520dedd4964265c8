"""Hyperparameters by maximum a posteriori, on GPy's exact inference."""

from dataclasses import dataclass

import numpy as np
from GPy.inference.latent_function_inference import ExactGaussianInference
from GPy.likelihoods import Gaussian
from scipy.optimize import minimize

from nashbo.base.arrays import Array
from nashbo.surrogate import matern
from nashbo.surrogate.kernel import NUGGET, Kernel
from nashbo.surrogate.noise import FittedNoise, KnownNoise, noise_features
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.trend import Trend

_CONSTANT_VARIANCE = 4.0  # of the mean, which a few standardised costs only roughly show
_MOST_POINTS = 400  # beyond this, a fit reads an evenly thinned sample
_NEGLIGIBLE_LOG_VARIANCE = -12  # of a Matérn part that is too small to have a smoothness
_SMOOTHNESS_PENALTIES = {4.5: 0.0, 2.5: 0.5, 1.5: 2.0}  # of each smoothness, in the log prior
_GAUSSIAN = Gaussian()
_GPY_JITTER = 1e-8  # GPy adds this to the noise, and it would swamp our nugget


@dataclass(frozen=True)
class Prior:
    """What was fitted for one cost: its standardisation, its kernel and its noise."""

    centre: float
    scale: float
    kernel: Kernel
    noise: KnownNoise | FittedNoise

    def posterior(self, samples: Samples) -> Posterior:
        samples = samples.standardised(self.centre, self.scale)
        return Posterior(self.kernel, samples.points, samples.means, self.noise.of_means(samples))


class LogPosterior:
    """The negative log posterior of the hyperparameters, for standardised samples.

    They are the logs of the Matérn variance, of the trend's three variances and of the length
    scales and skews, followed by the coefficients of the noise unless it is known.
    `even` makes the noise the same everywhere.
    """

    def __init__(
        self, samples: Samples, noise: float | None, smoothness: float, even: bool = False
    ) -> None:
        self.smoothness = smoothness
        self.samples = samples
        self.known_noise = noise
        d = samples.points.shape[1]
        self.lengths = slice(4, 4 + d)
        self.skews = slice(4 + d, 4 + 2 * d)
        self.terms = np.array([d, d, max(1, d * (d - 1) / 2)])
        self.trend_parts = Trend.parts(samples.points).reshape(3, -1) / self.terms[:, None]
        self.features = noise_features(samples.points, samples.means, samples.means.min())
        self.inference = ExactGaussianInference()

        # Centre, width and bounds of each prior. Distances grow as √d, and so do the lengths.
        rows: list[tuple[float, ...]] = [
            (np.log(2), 1, -28, 9),
            *((np.log(v), 0.35, -20, 9) for v in (5, 15, 15)),
        ]
        rows += [(np.log(0.4 * np.sqrt(d / 2)), 0.5, np.log(0.01), np.log(100))] * d
        rows += [(0, 0.15, -3.5, 3.5)] * d
        if noise is None:
            rows += [(np.log(0.01), 2, -28, 2)]
            varying = [(0, 0.7, -1, 2), (0, 0.5, -3, 3), *[(0, 1.5 / d**0.5, -4, 4)] * d]
            rows += [(0, 1, 0, 0)] * len(varying) if even else varying
        self.centres, self.widths, *self.bounds = np.array(rows).T
        # Variances and skews get exponential tails: the data may rightly ask for extremes.
        self.heavy_tailed = np.isin(np.arange(len(rows)), [0, 1, 2, 3, *range(4 + d, 5 + 2 * d)])

    def kernel(self, theta: Array) -> Kernel:
        trend = Trend(_CONSTANT_VARIANCE, *(np.exp(theta[1:4]) / self.terms))
        return Kernel(
            float(np.exp(theta[0])),
            np.exp(theta[self.lengths]),
            np.exp(theta[self.skews]),
            trend,
            self.smoothness,
        )

    def noise(self, theta: Array) -> KnownNoise | FittedNoise:
        if self.known_noise is not None:
            return KnownNoise(self.known_noise)
        return FittedNoise(theta[self.skews.stop :], self.samples.means.min())

    def __call__(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self.log_likelihood(theta)
        z = (theta - self.centres) / self.widths
        softened = np.sqrt(4 + z**2)
        penalty = np.where(self.heavy_tailed, softened / 2, z**2 / 2)
        slope = np.where(self.heavy_tailed, z / softened / 2, z) / self.widths
        return penalty.sum() - value, slope - gradient

    def log_likelihood(self, theta: Array) -> tuple[float, Array]:
        """log N(f; 0, K) and its gradient, ∂/∂θ = Σ_ab (∂ log N / ∂K_ab) (∂K_ab / ∂θ).

        f holds the n means, and K their n × n covariance, noise included.
        """
        points, counts = self.samples.points, self.samples.counts
        variances = np.exp(theta[:4])
        rates = np.sqrt(2 * self.smoothness) * np.exp(-theta[self.lengths])
        scaled = matern.stretched(points, np.exp(theta[self.skews]), rates)
        rough = variances[0] * matern.correlation(scaled, scaled, self.smoothness)
        covariance = (variances[1:] @ self.trend_parts).reshape(rough.shape)
        covariance += rough
        covariance += _CONSTANT_VARIANCE
        nugget = NUGGET * (_CONSTANT_VARIANCE + variances.sum())
        if self.known_noise is None:
            noise = np.exp(self.features @ theta[self.skews.stop :])
        else:
            noise = np.full(len(points), self.known_noise)

        _, value, derivatives = self.inference.inference(
            None,
            points,
            _GAUSSIAN,
            self.samples.means[:, None],
            K=covariance,
            variance=noise / counts + nugget - _GPY_JITTER,
        )
        by_covariance = derivatives["dL_dK"]
        by_noise = np.diag(by_covariance)
        rough *= by_covariance
        by_variances = np.append(
            rough.sum(), variances[1:] * (self.trend_parts @ by_covariance.ravel())
        )
        gradient = [
            by_variances + NUGGET * variances * by_noise.sum(),
            matern.log_gradients(
                scaled.T.copy(), rates, rough, matern.POLYNOMIALS[self.smoothness]
            ).ravel(),
        ]
        if self.known_noise is None:  # replicates tell of the noise through their scatter too
            misfit = self.samples.scatter / noise
            value -= ((counts - 1) * np.log(noise) + misfit).sum() / 2
            gradient.append((by_noise * noise / counts + (misfit - counts + 1) / 2) @ self.features)
        return float(value), np.concatenate(gradient)

    def maximise(self, start: Array | None) -> tuple[float, Array]:
        """The greatest log posterior, and where it is."""
        start = self.centres if start is None else start
        if len(self.samples.points) > 1 + self.terms.sum():
            # A pure quadratic is a separate peak, once there are points enough to refute one.
            quadratic = np.concatenate([[-24], start[1:]])
            start = min(start, quadratic, key=lambda theta: self(theta)[0])
        options = {"maxfun": 60, "maxls": 8, "ftol": 1e-4, "gtol": 0.02}
        if self.known_noise is None:  # more to fit, on very different scales
            options |= {"maxfun": 120, "ftol": 1e-5}
        bounds = np.column_stack(self.bounds)
        best = minimize(self, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return -best.fun, best.x


def fit(samples: Samples, noise_sd: float | None, even_noise: bool = False) -> Prior:
    """Fit one cost. `noise_sd` is that of one call, in cost units, or None to estimate it."""
    centre = float(samples.means.mean())
    spread = np.hypot(samples.means.std(), np.sqrt(samples.scatter.sum() / samples.counts.sum()))
    scale = float(max(spread, noise_sd or 0))
    d = samples.points.shape[1]
    if scale <= 1e-14 * abs(centre):
        scale = abs(centre) or 1.0  # equal values show no scale, so this is a guess
        if noise_sd is None and samples.counts.sum() < 30:  # a rare event may be yet to come
            noise_sd = scale / 3
        if noise_sd == 0 and len(samples.points) >= 2 * d + 4:
            # A constant: certain, until a value that differs forces a new fit.
            flat = Kernel(1e-14, np.ones(d), np.ones(d), Trend(_CONSTANT_VARIANCE))
            return Prior(centre, max(1e-9 * abs(centre), 1e-100), flat, KnownNoise(0.0))

    samples = samples.standardised(centre, scale)
    if len(samples.points) > _MOST_POINTS:
        kept = np.linspace(0, len(samples.points) - 1, _MOST_POINTS).astype(int)
        samples = samples.only(kept)
    noise = None if noise_sd is None else (noise_sd / scale) ** 2
    best, theta = -np.inf, None
    for smoothness, penalty in _SMOOTHNESS_PENALTIES.items():  # roughen for as long as that helps
        log_posterior = LogPosterior(samples, noise, smoothness, even_noise)
        score, theta = log_posterior.maximise(theta)
        if score < best:
            break
        if score - penalty > best:
            best = score - penalty
            prior = Prior(centre, scale, log_posterior.kernel(theta), log_posterior.noise(theta))
        if theta[0] < _NEGLIGIBLE_LOG_VARIANCE:  # the trend does it all, whatever the smoothness
            break
    return prior
