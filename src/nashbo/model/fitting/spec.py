"""Which terms and errors the model of one output has."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from itertools import zip_longest

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.game import Game
from nashbo.game.variables import Real
from nashbo.game.zoom import Zoom
from nashbo.model.gp.common_seeds import CommonSeeds
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.dispersion import Dispersion
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.kernel import BOX_NUGGET, Kernel
from nashbo.model.gp.noise import FittedNoise, KnownNoise, Noise, NoiseMap
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.additive import Additive
from nashbo.model.gp.terms.exchangeable import Exchangeable
from nashbo.model.gp.terms.kink import Kink
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.short_range import ShortRange
from nashbo.model.gp.terms.ties import Ties
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.gp.terms.unzoomed import Unzoomed

_VERSION = version("nashbo")
_FAINT_DETAIL = 1e-7
_SEVERAL = 3  # coordinates: with fewer, there is too little to share among them


@dataclass(frozen=True)
class ModelSpec:
    """The choices that define one output's model, apart from its hyperparameters.

    The game fixes the first group of fields, and a fit chooses the second by their evidence.
    """

    noise_sd: float | None = 0.0  # of one call, in cost units; None fits it
    even_noise: bool = False
    own_coordinates: range | None = None  # the player's, off a grid, which allows further terms
    ties: Array = field(default_factory=lambda: np.empty(0))  # the planes of `Ties`
    places: tuple[tuple[int, ...], ...] = ()  # as `like_coordinates` gives them
    skews: tuple[float, ...] = ()  # of the coordinates' zooms, if any has one
    may_warp: bool = False  # not where costs are averaged or compared between players
    may_be_rough: bool = False  # not in a finite game, whose exact costs may be any table
    is_plain: bool = False  # whether to try no warp, kink or roughness, to save time
    kriging: bool = False  # the paper's model instead, with nothing added

    scaling: Scaling = field(default_factory=lambda: Scaling(0.0, 1.0))
    smoothness: float = 4.5
    kinks: tuple[Quadratic, ...] = ()
    is_rough: bool = False  # whether its noise is a fitted nugget that the user did not declare

    @cached_property
    def key(self) -> str:
        """A digest of the spec, and of the version of nashbo that gives the spec its meaning."""
        text = f"{_VERSION} {self} {self.ties.tolist()}"
        return hashlib.sha1(text.encode()).hexdigest()

    def _box_kernel(self, own_coordinates: range, d: int) -> Kernel:
        """Return the kernel for a game that is not on a grid, in d coordinates.

        Beside a Matérn term and a trend, it has terms that tell the player's coordinates from the
        other players'.
        """
        others = [j for j in range(d) if j not in own_coordinates]
        families = tuple(tuple(side) for side in (own_coordinates, others) if len(side) >= _SEVERAL)
        matern = Matern(smoothness=self.smoothness, families=families)
        # Noisy calls cannot show that fine detail is absent, so it would always widen a bound.
        detail = ShortRange() if self.noise_sd == 0 or self.is_rough else ShortRange(_FAINT_DETAIL)
        # With a zoom, a cost may follow a trend on either scale, so each may well be absent.
        trend = Trend(prior_width=2.0) if self.skews else Trend()
        kernel = matern + trend + detail + replace(matern, ignored=own_coordinates)
        if self.skews:
            unzoomed = replace(trend, constant=0.0, name="unzoomed trend")
            kernel += Unzoomed(unzoomed, Zoom(skew=np.array(self.skews)))
        if families:
            are_like = np.zeros((d, d), bool)
            for place in self.places:
                are_like[np.ix_(place, place)] = True
            kernel += Exchangeable(np.isin(range(d), own_coordinates), are_like)
        if len(own_coordinates) >= _SEVERAL:
            kernel += Additive("singles", tuple((j,) for j in own_coordinates), matern)
        if len(self.places) > 1:
            kernel += Additive("places", self.places, matern)
        return replace(kernel, nugget_share=BOX_NUGGET)

    def _fitted_noise(self, data: Dataset) -> FittedNoise:
        """Return the noise that is to be learnt from these data. Off a grid, it has a map."""
        count = 1 if self.even_noise else 3 + data.points.shape[1]
        noise_map = None
        if self.own_coordinates is not None and not self.even_noise:
            noise_map = NoiseMap.of(data.points)
            count += len(noise_map.centres)
        return FittedNoise(
            coefficients=np.zeros(count),
            lowest=self.scaling.forward(data.values).min(),
            averaging=None if data.crowding is None else 1.0,
            follows_cost=data.seeds is None,
            map=noise_map,
        )

    def prior(self, data: Dataset) -> Prior:
        """Return the prior that the spec describes for these data, before any fitting."""
        kernel = Matern(smoothness=self.smoothness) + Trend()
        if self.own_coordinates is not None:
            kernel = self._box_kernel(self.own_coordinates, data.points.shape[1])
        if len(self.ties):
            kernel += Ties(self.ties)
            if self.noise_sd != 0 and not self.is_rough:
                kernel += Ties(self.ties, power=3)  # or a smooth ridge would pass for a jump
        for k, surface in enumerate(self.kinks):
            kernel += Kink(surface, f"kink {k}")
        noise: Noise = KnownNoise(self.noise_sd or 0.0, self.scaling)
        if self.noise_sd is None:
            noise = self._fitted_noise(data)
        if data.seeds is not None:
            noise = CommonSeeds(noise)
        errors = (noise, Dispersion()) if is_dispersed(data) else (noise,)
        return Prior(self.scaling, kernel, errors)


def is_dispersed(data: Dataset) -> bool:
    """Return whether, in a game of roles, the other players' moves differ in any row."""
    return data.crowding is not None and bool(data.crowding[:, 0].any())


def like_coordinates(game: Game) -> tuple[tuple[int, ...], ...]:
    """Return, for each k, the k-th coordinate of every player, if several players have one.

    Such variables often meet in one market or period, and a cost is then nearly a sum over those.
    """
    by_player = [range(columns.start, columns.stop) for columns in game.columns[: len(game.movers)]]
    places = (tuple(j for j in place if j is not None) for place in zip_longest(*by_player))
    return tuple(place for place in places if len(place) > 1)


def tie_planes(game: Game, player: int) -> Array:
    """Return the planes on which a real variable of the player equals a rival's: ties × (1 + d).

    The two variables have the same place in their players' lists, ranges that overlap, and scales
    on which their tie is a plane. A row
    (b, w) stands for their difference t = b + w · x. That counts in the wider of the two ranges, so
    that |t| stays near 1 however unlike the ranges are.
    """
    space = game.spaces[player]
    planes = []
    for rival, rival_space in enumerate(game.spaces[: len(game.movers)]):
        for k, (a, b) in enumerate(zip(space.variables, rival_space.variables, strict=False)):
            if not (isinstance(a, Real) and isinstance(b, Real)) or rival == player:
                continue
            is_plane = a.log == b.log and (a == b or (a.skew == b.skew == 1))
            if is_plane and max(a.min, b.min) < min(a.max, b.max):
                low, high = a.encode(b.between(np.array([0.0, 1.0])))[:, 0]
                plane = np.zeros(1 + game.space.width)
                plane[0] = -low
                plane[1 + game.columns[player].start + space.columns[k].start] = 1
                plane[1 + game.columns[rival].start + rival_space.columns[k].start] = low - high
                planes.append(plane / max(1, high - low))
    return np.reshape(planes, (len(planes), 1 + game.space.width))
