"""The hyperparameters of a prior, by maximum a posteriori."""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import Bounds, OptimizeResult, minimize

from nashbo.base.arrays import Array, consecutive
from nashbo.base.linalg import safe_cholesky
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.kernel import Hyperparameters
from nashbo.model.gp.prior import Prior

_LEAST_GAIN = 0.03  # in the log posterior: a step that gains less changes no prediction


class LogPosterior:
    """The posterior of the log hyperparameters of a prior, as a function of one vector θ."""

    def __init__(self, data: Dataset, prior: Prior) -> None:
        self._prior = prior
        self.data = data = data.standardised(prior.scaling)
        self._d = data.points.shape[1]
        # The last point is the corner whose variance sets the nugget.
        self._signal = prior.kernel.gram(np.vstack([data.points, np.ones(self._d)]))
        self._errors = [error.gram(data) for error in prior.errors]
        # The Jacobian makes the density one of the user's units, so that scalings can be compared.
        counts = data.counts if prior.noise.is_fitted else 1
        slopes = prior.scaling.slope(data.values)
        self._constant = -(counts * np.log(np.sqrt(2 * np.pi) * slopes)).sum()
        priors = prior.hyperpriors(self._d)
        blocks = consecutive([len(block) for block in priors.values()])
        self._blocks = dict(zip(priors, blocks, strict=True))
        fields = np.vstack(list(priors.values())).T
        self.centres, self._widths, self._lowest, self._highest, self._is_heavy_tailed = fields

    def named(self, theta: Array) -> Hyperparameters:
        return {name: theta[block] for name, block in self._blocks.items()}

    def start(self, known: Hyperparameters) -> Array:
        """Return the θ that has the known values, and the centres of the priors elsewhere.

        A known block may be of another length, since the features of noise grow with the data.
        """
        theta = self.centres.copy()
        for name, block in self.named(theta).items():
            values = known.get(name, block)[: len(block)]
            block[: len(values)] = values
        return theta

    def prior(self, theta: Array) -> Prior:
        return self._prior.at(self.named(theta), self._d)

    def __call__(self, theta: Array, with_gradient: bool = True) -> tuple[float, Array]:
        """Return the negative log posterior of θ and, if asked for, its gradient.

        A hyperparameter z widths from its prior's centre costs z² / 2, or with heavy tails
        √(4 + z²) / 2 - 1.
        """
        value, gradient = self.log_likelihood(theta, with_gradient)
        z = (theta - self.centres) / self._widths
        softened = np.sqrt(4 + z**2)
        penalty = np.where(self._is_heavy_tailed, softened / 2 - 1, z**2 / 2)
        slope = np.where(self._is_heavy_tailed, z / softened / 2, z) / self._widths
        return penalty.sum() - value, slope - gradient

    def log_likelihood(self, theta: Array, with_gradient: bool = True) -> tuple[float, Array]:
        """Return log N(f; 0, K) in cost units, and its gradient Σ_ab W_ab ∂K_ab/∂θ (or else 0).

        f holds the n means, K their n × n covariance with the noise, α is K⁻¹ f, and W is
        (ααᵀ - K⁻¹) / 2. The likelihood of the scatter among replicates is included.
        """
        logs = self.named(theta)
        values = self.data.values
        n = len(values)
        nugget_share = self._prior.kernel.nugget_share
        signal, by_signal = self._signal(logs)
        covariance = signal[:n, :n].copy()
        covariance.flat[:: n + 1] += nugget_share * signal[n, n]
        errors = [add_to(covariance, logs) for add_to in self._errors]
        of_scatter = sum(log_likelihood for log_likelihood, _ in errors)
        factor = safe_cholesky(covariance, 1e-6 * signal[n, n])
        alpha = lapack.dpotrs(factor, values, lower=1)[0]
        value = of_scatter + self._constant - alpha @ values / 2 - np.log(factor.diagonal()).sum()
        if not with_gradient:
            return float(value), np.zeros(len(theta))

        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]  # its lower triangle
        inverse.flat[:: n + 1] /= 2
        weights = (alpha[:, None] * alpha - inverse - inverse.T) / 2
        padded = np.zeros(signal.shape)
        padded[:n, :n] = weights
        padded[n, n] = nugget_share * weights.trace()
        blocks = by_signal(padded)
        for _, by_error in errors:
            blocks |= by_error(weights)
        return float(value), np.concatenate([blocks[name] for name in self._blocks])

    def maximise(self, start: Array) -> tuple[float, Hyperparameters]:
        """Return the log posterior at the peak that L-BFGS-B climbs to from θ = `start`, and the
        log hyperparameters there."""
        # Variances may have to fall by many powers of e, where the other blocks hardly move.
        units = np.where(self._lowest <= -20, 3.0, 1.0)
        last = np.inf

        def objective(scaled: Array) -> tuple[float, Array]:
            value, gradient = self(scaled * units)
            return value, gradient * units

        def stop_when_flat(intermediate_result: OptimizeResult) -> None:
            nonlocal last
            if last - intermediate_result.fun < _LEAST_GAIN:
                raise StopIteration
            last = intermediate_result.fun

        best = minimize(
            objective,
            start / units,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(self._lowest / units, self._highest / units),
            callback=stop_when_flat,
            options={"maxfun": 80, "maxls": 8, "gtol": 0.02, "ftol": 0},
        )
        return -best.fun, self.named(best.x * units)
