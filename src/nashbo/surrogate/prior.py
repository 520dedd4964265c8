"""What was fitted for one cost."""

from dataclasses import dataclass, replace

from nashbo.surrogate.dispersion import Dispersion
from nashbo.surrogate.kernel import Kernel, Kink
from nashbo.surrogate.noise import FittedNoise, KnownNoise, SeedCorrelation
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.scaling import Scaling

_REASSIGNMENTS = 4  # of the calls to the sides of the kinks; one nearly always settles them


@dataclass(frozen=True)
class Prior:
    scaling: Scaling
    kernel: Kernel
    noise: KnownNoise | FittedNoise
    correlation: SeedCorrelation | None = None
    dispersion: Dispersion | None = None

    def conditioned(self, samples: Samples) -> Posterior:
        """With the calls on the sides of the kinks that the kernel gives them."""
        samples = samples.standardised(self.scaling)
        noise, bias = self.noise.of_means(samples), None
        if self.dispersion and samples.crowding is not None:
            bias = self.dispersion.covariance(samples.points, samples.crowding)
        return Posterior(
            self.kernel, samples.points, samples.means, noise, self.correlation, samples.seeds, bias
        )

    def posterior(self, samples: Samples) -> Posterior:
        """Each kink moves to where the calls put it, until none of them changes sides."""
        posterior = self.conditioned(samples)
        for step in range(_REASSIGNMENTS if self.kernel.kinks else 0):
            pairs = zip(posterior.kernel.kinks, posterior.kinks, strict=True)
            moved = tuple(Kink(delta * sign, kink.trend) for kink, (sign, delta) in pairs)
            kernel, misfits = replace(self.kernel, kinks=moved), posterior.misfits()
            if not misfits.any():
                posterior.kernel = kernel  # the same at the calls, so the factor stands
                break
            # A call in the crease itself fits neither side, and would change for ever.
            noise = posterior.noise + (step > 0) * misfits**2
            posterior = Posterior(
                kernel,
                posterior.points,
                posterior.values,
                noise,
                self.correlation,
                samples.seeds,
                posterior.bias,
            )
        return posterior
