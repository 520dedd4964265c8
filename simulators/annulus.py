"""Data completion for Laplace's equation on an annulus, as a game.

The temperature and the flux are known on the outer circle, and sought on the inner one. One
player proposes the inner flux η and the other the inner temperature ζ, each as a spline through
its half of x. The measured flux carries uniform noise.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP1, FacetBasis, MeshTri
from skfem.models import laplace, mass

INNER, OUTER = 0.5, 1.0
COUPLING = 1.0  # the paper's α


def exact_temperature(radius: float, angles: NDArray) -> NDArray:
    return np.exp(radius * np.cos(angles)) * np.cos(radius * np.sin(angles))


def exact_flux(radius: float, angles: NDArray) -> NDArray:
    """∂u/∂ν, with ν pointing out of the annulus."""
    radial = np.exp(radius * np.cos(angles)) * np.cos(angles + radius * np.sin(angles))
    return radial if radius == OUTER else -radial


def squared_norm(values: NDArray, radius: float, order: float) -> NDArray:
    """In H^order of a circle, from values at even angles along the last axis."""
    count = values.shape[-1]
    weights = (1 + (np.fft.fftfreq(count, 1 / count) / radius) ** 2) ** order
    return 2 * np.pi * radius * np.abs(np.fft.fft(values) / count) ** 2 @ weights


class Annulus:
    """P1 triangles on a polar mesh. Both boundary value problems are factorised once."""

    def __init__(self, rays: int = 60, rings: int = 18) -> None:
        self.angles = 2 * np.pi * np.arange(rays) / rays
        radii = np.linspace(INNER, OUTER, rings)[:, None]
        nodes = np.array([radii * np.cos(self.angles), radii * np.sin(self.angles)]).reshape(2, -1)
        numbers = np.arange(rays * rings).reshape(rings, rays)
        turned = np.roll(numbers, -1, axis=1)
        a, b, c, d = numbers[:-1], numbers[1:], turned[1:], turned[:-1]
        triangles = np.hstack([np.reshape([a, b, c], (3, -1)), np.reshape([a, c, d], (3, -1))])
        self.mesh = MeshTri(nodes, triangles)
        self.inner, self.outer = numbers[0], numbers[-1]

        self.stiffness = laplace.assemble(Basis(self.mesh, ElementTriP1())).tocsr()
        self.edge_mass = mass.assemble(FacetBasis(self.mesh, ElementTriP1())).tocsr()
        self._outer_mass = splu(self.edge_mass[self.outer][:, self.outer].tocsc())
        self._solvers = {}
        for fixed in (self.inner, self.outer):
            free = np.setdiff1d(numbers, fixed)
            self._solvers[fixed[0]] = free, splu(self.stiffness[free][:, free].tocsc())

    def _field(self, fixed: NDArray, values: NDArray, other: NDArray, flux: NDArray) -> NDArray:
        """With these values on one circle and this flux on the other; a column for each row."""
        values, flux = np.broadcast_arrays(np.atleast_2d(values), np.atleast_2d(flux))
        free, solver = self._solvers[fixed[0]]
        field = np.zeros((self.mesh.nvertices, len(values)))
        field[fixed] = values.T
        load = self.edge_mass[:, other] @ flux.T - self.stiffness @ field
        field[free] = solver.solve(load[free])
        return field

    def first_field(self, eta: NDArray) -> NDArray:
        """u₁, which has the measured outer temperature and the proposed inner flux."""
        return self._field(self.outer, exact_temperature(OUTER, self.angles), self.inner, eta)

    @cached_property
    def _responses(self) -> tuple[NDArray, NDArray, NDArray]:
        """The problems are linear, so one solve for each boundary node serves every call.

        From (η, 1) to u₁ on the inner circle and to its outer flux, and from (ζ, Φ) to u₂ outside.
        """
        count = len(self.angles)
        first = self.first_field(np.eye(count + 1, count))
        first[:, :-1] -= first[:, -1:]
        # The residual gives the flux an order more accurately than element gradients do.
        flux = self._outer_mass.solve((self.stiffness @ first)[self.outer])
        zeta, measured = np.hsplit(np.eye(2 * count), 2)
        second = self._field(self.inner, zeta, self.outer, measured)
        return first[self.inner].T, flux.T, second[self.outer].T

    def costs(self, eta: NDArray, zeta: NDArray, measured_flux: NDArray) -> NDArray:
        """J₁ and J₂ for each row of nodal values."""
        eta, zeta, measured_flux = np.broadcast_arrays(np.atleast_2d(eta), zeta, measured_flux)
        to_inner, to_flux, to_outer = self._responses
        inner, flux = (eta @ response[:-1] + response[-1] for response in (to_inner, to_flux))
        outer = np.hstack([zeta, measured_flux]) @ to_outer
        temperature_gap = outer - exact_temperature(OUTER, self.angles)
        coupling = COUPLING * squared_norm(inner - zeta, INNER, 0.5)
        gaps = (
            squared_norm(flux - measured_flux, OUTER, -0.5),
            squared_norm(temperature_gap, OUTER, 0),
        )
        return np.stack([(gap + coupling) / 2 for gap in gaps], axis=-1)


@cache
def annulus() -> Annulus:
    return Annulus()


@cache
def _spline_matrix(count: int, splines: str) -> NDArray:
    """From values at even knots to values at the inner nodes."""
    if splines not in ("natural", "periodic"):
        raise ValueError(f"splines must be natural or periodic, not {splines!r}")
    values = np.eye(count)[[*range(count), 0]] if splines == "periodic" else np.eye(count)
    knots = np.linspace(0, 2 * np.pi, len(values))
    return CubicSpline(knots, values, bc_type=splines)(annulus().angles).T


def boundary_data(x: NDArray, splines: str = "natural") -> tuple[NDArray, NDArray]:
    """η and ζ at the inner nodes."""
    eta, zeta = np.split(x, 2, axis=-1)
    matrix = _spline_matrix(eta.shape[-1], splines)
    return eta @ matrix, zeta @ matrix


def costs(
    x: NDArray,
    rng: np.random.Generator | None = None,
    noise: float = 0.25,
    splines: str = "natural",
    flux: str = "exact",
) -> NDArray:
    """Noiseless without `rng`. `flux="zero"` is the paper's Φ = 0, which does not match its φ."""
    if flux not in ("exact", "zero"):
        raise ValueError(f"flux must be exact or zero, not {flux!r}")
    model = annulus()
    measured = exact_flux(OUTER, model.angles) * (flux == "exact")
    if rng is not None:
        measured = measured + rng.uniform(-noise, noise, len(measured))
    data = boundary_data(x.reshape(-1, x.shape[-1]), splines)
    return model.costs(*data, measured).reshape(*x.shape[:-1], 2)


@cache
def _quadratic_form(size: int, splines: str) -> NDArray:
    """Q with costs_i = (x, 1) Q_i (x, 1), by polarisation."""
    steps = np.vstack([np.eye(size), np.zeros(size)])
    pairs = costs(steps[:, None] + steps, splines=splines)
    single, origin = pairs[-1], pairs[-1, -1]
    form = (pairs - single - single[:, None] + origin) / 2
    form[-1] = form[:, -1] = (single - origin - form.diagonal().T) / 2
    form[-1, -1] = origin
    return form


def noiseless_costs(x: NDArray, splines: str = "natural") -> NDArray:
    """The same as `costs` without noise, which is exactly quadratic in x, but far quicker."""
    extended = np.concatenate([x, np.ones((*x.shape[:-1], 1))], axis=-1)
    halfway = np.tensordot(extended, _quadratic_form(x.shape[-1], splines), axes=1)
    return (halfway * extended[..., None]).sum(axis=-2)
