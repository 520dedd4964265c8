"""The hyperparameters of one form of model, by maximum a posteriori."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import Bounds, OptimizeResult, minimize
from scipy.special import expit

from nashbo.base.arrays import Array
from nashbo.problem.space import consecutive
from nashbo.surrogate import matern
from nashbo.surrogate.dispersion import Dispersion, dispersion_parts
from nashbo.surrogate.kernel import BOX_NUGGET, GRID_NUGGET, Kernel, Kink, Matern
from nashbo.surrogate.linalg import safe_cholesky
from nashbo.surrogate.noise import FittedNoise, KnownNoise, SeedCorrelation, noise_features
from nashbo.surrogate.prior import Prior
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.scaling import Scaling
from nashbo.surrogate.ties import Ties
from nashbo.surrogate.trend import Quadratic, Trend

CONSTANT_VARIANCE = 4.0  # of the mean, which a few standardised costs only roughly show
NO_VARIANCE = -32.0  # the least log variance, which is lost in the nugget
_LOCAL_LENGTH = 0.1  # of the box: about the reach of the moves that settle an estimate
_LEAST_GAIN = 0.03  # in the log posterior: a step that gains less changes no prediction

Hyperparameters = dict[str, Array]


@dataclass(frozen=True)
class Form:
    """The choices that a fit makes by comparing whole models."""

    scaling: Scaling
    noise_sd: float | None  # in cost units; None fits it
    even_noise: bool = False
    own: slice | None = None  # the player's coordinates, off a grid: it adds the further terms
    ties: Array | None = None  # the planes of `Ties`
    smoothness: float = 4.5
    kinks: tuple[Quadratic, ...] = ()
    floor: bool = False  # whether its even noise is one that the user did not declare


class LogPosterior:
    """The negative log posterior of the hyperparameters θ, in the named blocks of `blocks`."""

    def __init__(self, samples: Samples, form: Form) -> None:
        self.form, self.samples = form, samples.standardised(form.scaling)
        points, values = self.samples.points, self.samples.means
        d = points.shape[1]
        self.terms = np.array([d, d, max(1, d * (d - 1) / 2)])
        self.features = noise_features(points, values, values.min())
        self.nugget_share = GRID_NUGGET if form.own is None else BOX_NUGGET
        self.known_noise = KnownNoise(form.noise_sd or 0.0, form.scaling).variance(points, values)
        self.matern_columns = {"variance": np.arange(d)}
        seen = self.samples.counts if form.noise_sd is None else 1
        self.constant = -(seen * np.log(np.sqrt(2 * np.pi) * form.scaling.slope(values))).sum()

        # The centre, width and bounds of each log's prior, and whether its tails are exponential:
        # the data may rightly ask for extremes. Distances grow as √d, and so do the lengths.
        priors: dict[str, list[tuple[float, ...]]] = {
            "variance": [(np.log(2), 1, NO_VARIANCE, 9, True)],
            "lengths": [(np.log(0.4 * np.sqrt(d / 2)), 0.5, np.log(0.01), np.log(100), False)] * d,
            "skews": [(0, 0.15, -3.5, 3.5, True)] * d,
            "trend": [(np.log(v), 0.35, -20, 9, True) for v in (5, 15, 15)],
        }
        # Terms of fixed shape, in the order of their blocks: each is its variance times a part.
        parts = list(polynomials := Trend.parts(points) / self.terms[:, None, None])
        if form.own is not None:
            priors["local"] = [(np.log(1e-3), 1, NO_VARIANCE, 3, True)]
            parts.append(self._local(1.0).correlation(points, points))
        if form.ties is not None and len(form.ties):
            priors["ties"] = [(np.log(9), 1, NO_VARIANCE, 9, True)]
            parts.append(Ties(form.ties, 1.0).covariance(points, points))
        for k, surface in enumerate(form.kinks):
            priors[f"kink {k}"] = [(0, 1, -20, 9, True), (-3, 2, NO_VARIANCE, 9, True)]
            sides = np.where(surface(points) < 0, -1.0, 1.0)
            signs = np.outer(sides, sides)
            parts += [signs * (1 + polynomials[0]), signs * (polynomials[1] + polynomials[2])]
        if samples.crowding is not None:
            priors["dispersion"] = [(np.log(v), 1, NO_VARIANCE, 9, True) for v in (1e-3, 1)]
            parts += list(dispersion_parts(points, samples.crowding))
        self.parts = np.reshape(parts, (len(parts), -1))
        self.linear = slice(1 + 2 * d, 1 + 2 * d + len(parts))
        self.in_kernel = np.arange(len(parts)) < len(parts) - len(priors.get("dispersion", ()))
        if form.own is not None:
            priors["others"] = [(np.log(0.3), 2, NO_VARIANCE, 9, True)]
            self.matern_columns["others"] = np.delete(np.arange(d), form.own)
        if form.noise_sd is None:
            priors["noise"] = [(np.log(0.01), 2, -28, 2, True)]
            varying = [(0, 0.7, -2, 2), (0, 0.5, -3, 3), *[(0, 1.5 / d**0.5, -4, 4)] * d]
            priors["noise"] += [] if form.even_noise else [(*row, False) for row in varying]
            self.features = self.features[:, : len(priors["noise"])]
            if samples.crowding is not None:
                priors["averaging"] = [(0.7, 0.4, 0, 1.2, False)]
                self.log_players = np.log(samples.crowding[:, 2])
        if samples.seeds is not None:
            priors["seeds"] = [
                (3, 2, -5, 14, True),
                (-0.5, 1, -5, 5, True),
                (1.2, 0.5, 1, 2, False),
            ]
            self.pairs = np.argwhere(np.tril(samples.seeds[:, None] == samples.seeds, -1)).T
            self.distances = np.linalg.norm(points[self.pairs[0]] - points[self.pairs[1]], axis=1)
        self.blocks = dict(zip(priors, consecutive([len(p) for p in priors.values()]), strict=True))
        self.centres, self.widths, *self.bounds, self.heavy_tailed = np.vstack(
            list(priors.values())
        ).T

    def named(self, theta: Array) -> Hyperparameters:
        return {name: theta[block] for name, block in self.blocks.items()}

    def start(self, known: Hyperparameters) -> Array:
        """θ with these blocks, and the others at the centres of their priors."""
        return np.concatenate([known.get(k, v) for k, v in self.named(self.centres).items()])

    def _local(self, variance: float) -> Matern:
        d = self.samples.points.shape[1]
        return Matern(variance, np.full(d, _LOCAL_LENGTH * np.sqrt(d / 2)), np.ones(d), 1.5)

    def prior(self, theta: Array) -> Prior:
        form, logs = self.form, self.named(theta)
        sizes = {name: np.exp(block) for name, block in logs.items()}
        lengths, skews, further = sizes["lengths"], sizes["skews"], []
        if form.own is not None:
            without_own = lengths.copy()
            without_own[form.own] = np.inf
            further = [
                self._local(sizes["local"][0]),
                Matern(sizes["others"][0], without_own, skews, form.smoothness),
            ]
            further = [term for term in further if term.variance > BOX_NUGGET]
        kinks = []
        for k, surface in enumerate(form.kinks):
            flat, bent = sizes[f"kink {k}"]
            kinks.append(Kink(surface, Trend(flat, *(np.array([flat, bent, bent]) / self.terms))))
        ties = (
            Ties(form.ties, sizes["ties"][0]) if form.ties is not None and "ties" in sizes else None
        )
        trend = Trend(CONSTANT_VARIANCE, *(sizes["trend"] / self.terms))
        own = sizes["variance"][0], lengths, skews, form.smoothness
        kernel = Kernel(*own, trend, tuple(further), tuple(kinks), ties, self.nugget_share)
        dispersion = Dispersion(sizes["dispersion"]) if "dispersion" in sizes else None
        return Prior(form.scaling, kernel, self._noise(logs), self._correlation(theta), dispersion)

    def _noise(self, logs: Hyperparameters) -> KnownNoise | FittedNoise:
        if self.form.noise_sd is not None:
            return KnownNoise(self.form.noise_sd, self.form.scaling)
        return FittedNoise(logs["noise"], self.samples.means.min(), *logs.get("averaging", ()))

    def _correlation(self, theta: Array) -> SeedCorrelation | None:
        if "seeds" not in self.blocks:
            return None
        odds, length, power = theta[self.blocks["seeds"]]
        return SeedCorrelation(expit(odds), np.exp(length), power)

    def __call__(self, theta: Array, slopes: bool = True) -> tuple[float, Array]:
        value, gradient = self.log_likelihood(theta, slopes)
        z = (theta - self.centres) / self.widths
        softened = np.sqrt(4 + z**2)
        penalty = np.where(self.heavy_tailed, softened / 2 - 1, z**2 / 2)
        slope = np.where(self.heavy_tailed, z / softened / 2, z) / self.widths
        return penalty.sum() - value, slope - gradient

    def log_likelihood(self, theta: Array, slopes: bool = True) -> tuple[float, Array]:
        """log N(f; 0, K) in cost units and, with `slopes`, its gradient, tr((ααᵀ - K⁻¹) ∂K/∂θ) / 2.

        f holds the n means, K their n × n covariance with the noise, and α is K⁻¹ f.
        """
        form, samples, n = self.form, self.samples, len(self.samples.means)
        blocks, sizes, gradient = self.blocks, np.exp(theta), np.zeros(len(theta))
        rates = np.sqrt(2 * form.smoothness) / sizes[blocks["lengths"]]
        scaled = matern.stretched(samples.points, sizes[blocks["skews"]], rates)
        covariance = (sizes[self.linear] @ self.parts).reshape(n, n) + CONSTANT_VARIANCE
        total, materns = CONSTANT_VARIANCE + sizes[self.linear][self.in_kernel].sum(), {}
        for name, columns in self.matern_columns.items():
            x = scaled[:, columns]
            materns[name] = sizes[blocks[name]] * matern.correlation(x, x, form.smoothness)
            covariance += materns[name]
            total += materns[name][0, 0]
        noise = self.known_noise
        if form.noise_sd is None:
            noise = np.exp(self.features @ theta[blocks["noise"]])
        if "averaging" in blocks:
            noise = noise * np.exp(-theta[blocks["averaging"]] * self.log_players)
        covariance.flat[:: n + 1] += noise / samples.counts + self.nugget_share * total
        if correlation := self._correlation(theta):
            shared = correlation(self.distances) * np.sqrt(noise[self.pairs].prod(axis=0))
            covariance[*self.pairs] += shared
            covariance[*self.pairs[::-1]] += shared

        factor = safe_cholesky(covariance, 1e-6 * total)
        weights = lapack.dpotrs(factor, samples.means, lower=1)[0]
        value = -weights @ samples.means / 2 - np.log(factor.diagonal()).sum() + self.constant
        if form.noise_sd is None:  # replicates tell of the noise through their scatter too
            misfit = samples.scatter / noise
            value -= ((samples.counts - 1) * np.log(noise) + misfit).sum() / 2
        if not slopes:
            return float(value), gradient

        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]  # its lower triangle
        inverse.flat[:: n + 1] /= 2
        by_covariance = (weights[:, None] * weights - inverse - inverse.T) / 2
        by_nugget = self.nugget_share * by_covariance.trace()
        gradient[self.linear] = sizes[self.linear] * (
            self.parts @ by_covariance.ravel() + by_nugget * self.in_kernel
        )
        by_shape = gradient[1 : self.linear.start].reshape(2, -1)  # lengths, and then skews
        for name, columns in self.matern_columns.items():
            terms = materns[name] * by_covariance
            gradient[blocks[name]] = terms.sum() + materns[name][0, 0] * by_nugget
            by_shape[:, columns] += matern.log_gradients(
                scaled.T[columns], rates[columns], terms, matern.POLYNOMIALS[form.smoothness]
            )
        by_log_noise = by_covariance.diagonal() * noise / samples.counts
        if correlation:
            shared *= by_covariance[*self.pairs]
            by_log_noise += np.bincount(self.pairs.ravel(), np.tile(shared, 2), n)
            gradient[blocks["seeds"]] = 2 * correlation.log_slopes(self.distances) @ shared
        if form.noise_sd is None:
            by_log_noise += (misfit - samples.counts + 1) / 2
            gradient[blocks["noise"]] = by_log_noise @ self.features
        if "averaging" in blocks:
            gradient[blocks["averaging"]] = -by_log_noise @ self.log_players
        return float(value), gradient

    def maximise(self, start: Array) -> tuple[float, Hyperparameters]:
        """The greatest log posterior, and where it is."""
        # Variances may have to fall by many powers of e, where the other blocks hardly move.
        units, last = np.where(self.bounds[0] <= -20, 3.0, 1.0), np.inf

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
            bounds=Bounds(*(bound / units for bound in self.bounds)),
            callback=stop_when_flat,
            options={"maxfun": 80, "maxls": 8, "gtol": 0.02, "ftol": 0},
        )
        return -best.fun, self.named(best.x * units)
