"""The prior of one output: its scale, its kernel and the errors of its observations."""

from dataclasses import dataclass

from nashbo.base.arrays import Array
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.dispersion import Dispersion
from nashbo.model.gp.kernel import Hyperparameters, Hyperpriors, Kernel
from nashbo.model.gp.kink_fitting import with_settled_kinks
from nashbo.model.gp.noise import FittedNoise, KnownNoise, SeedCorrelation
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.scaling import Scaling


@dataclass(frozen=True)
class Prior:
    """`kernel` is of the standardised output, which `scaling` gives."""

    scaling: Scaling
    kernel: Kernel
    noise: KnownNoise | FittedNoise
    correlation: SeedCorrelation | None = None
    dispersion: Dispersion | None = None

    def hyperpriors(self, d: int) -> Hyperpriors:
        parts = filter(None, (self.kernel, self.noise, self.correlation, self.dispersion))
        return {name: block for part in parts for name, block in part.hyperpriors(d).items()}

    def at(self, logs: Hyperparameters, d: int) -> "Prior":
        correlation = self.correlation and self.correlation.at(logs)
        dispersion = self.dispersion and self.dispersion.at(logs)
        kernel, noise = self.kernel.at(logs, d), self.noise.at(logs)
        return Prior(self.scaling, kernel, noise, correlation, dispersion)

    def conditioned(self, data: Dataset, gram: Array | None = None) -> Posterior:
        """With the calls on the sides of the kinks that the kernel gives them."""
        data = data.standardised(self.scaling)
        noise = self.noise.of_means(data)
        bias = self.dispersion.covariance(data) if self.dispersion else None
        errors = noise, self.correlation, data.seeds, bias
        return Posterior(self.kernel, data.points, data.values, *errors, gram)

    def posterior(self, data: Dataset, gram: Array | None = None) -> Posterior:
        return with_settled_kinks(self.conditioned(data, gram))
