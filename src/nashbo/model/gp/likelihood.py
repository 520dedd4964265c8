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
    """The negative log posterior of the hyperparameters θ of priors like this one."""

    def __init__(self, data: Dataset, prior: Prior) -> None:
        self._prior, self.data = prior, (data := data.standardised(prior.scaling))
        self._d = d = data.points.shape[1]
        # The last point is the corner whose variance sets the nugget.
        self._signal = prior.kernel.gram(np.vstack([data.points, np.ones(d)]))
        self._errors = [error.gram(data) for error in prior.errors]
        seen = data.counts if prior.noise.is_fitted else 1
        slopes = prior.scaling.slope(data.values)
        self._constant = -(seen * np.log(np.sqrt(2 * np.pi) * slopes)).sum()
        priors = prior.hyperpriors(d)
        self._blocks = dict(zip(priors, consecutive([*map(len, priors.values())]), strict=True))
        self.centres, self._widths, *self._bounds, self._heavy = np.vstack([*priors.values()]).T

    def named(self, theta: Array) -> Hyperparameters:
        return {name: theta[block] for name, block in self._blocks.items()}

    def start(self, known: Hyperparameters) -> Array:
        """θ with these blocks, and the others at the centres of their priors."""
        return np.concatenate([known.get(k, v) for k, v in self.named(self.centres).items()])

    def prior(self, theta: Array) -> Prior:
        return self._prior.at(self.named(theta), self._d)

    def __call__(self, theta: Array, slopes: bool = True) -> tuple[float, Array]:
        value, gradient = self.log_likelihood(theta, slopes)
        z = (theta - self.centres) / self._widths
        softened = np.sqrt(4 + z**2)
        penalty = np.where(self._heavy, softened / 2 - 1, z**2 / 2)
        slope = np.where(self._heavy, z / softened / 2, z) / self._widths
        return penalty.sum() - value, slope - gradient

    def log_likelihood(self, theta: Array, slopes: bool = True) -> tuple[float, Array]:
        """log N(f; 0, K) in cost units and, with `slopes`, its gradient Σ_ab W_ab ∂K_ab/∂θ.

        f holds the n means, K their n × n covariance with the noise, α is K⁻¹ f, and W is
        (ααᵀ - K⁻¹) / 2.
        """
        logs, values, n = self.named(theta), self.data.values, len(self.data)
        signal, by_signal = self._signal(logs)
        covariance, share = signal[:n, :n].copy(), self._prior.kernel.nugget_share
        covariance.flat[:: n + 1] += share * signal[n, n]
        errors = [add_to(covariance, logs) for add_to in self._errors]
        of_scatter = sum(log_likelihood for log_likelihood, _ in errors)
        factor = safe_cholesky(covariance, 1e-6 * signal[n, n])
        alpha = lapack.dpotrs(factor, values, lower=1)[0]
        value = of_scatter + self._constant - alpha @ values / 2 - np.log(factor.diagonal()).sum()
        if not slopes:
            return float(value), np.zeros(len(theta))

        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]  # its lower triangle
        inverse.flat[:: n + 1] /= 2
        padded = np.zeros(signal.shape)
        padded[:n, :n] = weights = (alpha[:, None] * alpha - inverse - inverse.T) / 2
        padded[n, n] = share * weights.trace()
        blocks = by_signal(padded)
        for _, by_error in errors:
            blocks |= by_error(weights)
        return float(value), np.concatenate([blocks[name] for name in self._blocks])

    def maximise(self, start: Array) -> tuple[float, Hyperparameters]:
        """The greatest log posterior, and where it is."""
        # Variances may have to fall by many powers of e, where the other blocks hardly move.
        units, last = np.where(self._bounds[0] <= -20, 3.0, 1.0), np.inf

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
            bounds=Bounds(*(bound / units for bound in self._bounds)),
            callback=stop_when_flat,
            options={"maxfun": 80, "maxls": 8, "gtol": 0.02, "ftol": 0},
        )
        return -best.fun, self.named(best.x * units)
