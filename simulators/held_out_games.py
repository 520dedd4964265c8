"""Games that judge the solver and have no part in tuning it. Everyone minimises.

Profiles and costs lie along the last axis, but a game with named outputs takes one profile. One
that has `rng` gives its expected costs without it.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


def _by_player(x: NDArray, players: int) -> NDArray:
    """As … × players × each one's variables."""
    return x.reshape(*x.shape[:-1], players, -1)


def _total(x: NDArray, axis: int = -1) -> NDArray:
    return x.sum(axis=axis, keepdims=True)


def logit_prices(x: NDArray, rng: Generator | None = None) -> NDArray:
    """On [1, 8]³. Shoppers pick a brand or none. With `rng`, 2,000 of them are drawn."""
    odds = np.exp([3, 4, 3.5] - x)
    shares = odds / (1 + _total(odds))
    if rng is not None:
        shares = rng.multinomial(2000, [*shares, 0])[:3] / 2000
    return ([1, 1.5, 1.2] - x) * shares


def exact_prices(x: NDArray) -> NDArray:
    return logit_prices(x)


def rounded_prices(x: NDArray) -> NDArray:
    return logit_prices(x).round(3)


def research(x: NDArray) -> NDArray:
    """On [0, 5]⁴. Two firms each choose research, which also helps the other, and output."""
    effort, output = x[..., ::2], x[..., 1::2]
    unit_costs = [4, 5] / (1 + 0.5 * effort + 0.2 * effort[..., ::-1])
    return 0.6 * effort**2 + output * (unit_costs + _total(output) - 10)


def public_good(x: NDArray) -> NDArray:
    """On [0, 3]⁴. Four towns pay for flood defences, and the least exposed pays nothing."""
    return x + x**2 / 4 - [5, 4, 3.5, 1] * np.log1p(_total(x))


def power_control(x: NDArray) -> NDArray:
    """On [0, 2]¹². Three links each buy power on four channels, and interfere with one another."""
    power = _by_player(x, 3)
    gains = np.array([[3, 2, 1, 0.6], [1.2, 3, 2, 1], [0.8, 1.2, 2.5, 3]])
    rates = np.log1p(gains * power / (0.5 + 0.3 * (_total(power, -2) - power)))
    return (0.8 * power - rates).sum(axis=-1)


def liquidation(x: NDArray) -> NDArray:
    """On [0, 0.6]¹². Two funds sell over six days, and each sale lowers the price for a while."""
    sales, days = _by_player(x, 2), np.arange(6)
    impact = np.tanh(_total(sales, -2) @ np.triu(0.5 ** np.abs(days - days[:, None])))
    held = np.array([[1.0], [1.6]]) - sales.cumsum(axis=-1)
    return (sales * (impact + sales / 2) + 0.1 * held**2).sum(axis=-1) + held[..., -1] ** 2


def advertising(x: NDArray) -> NDArray:
    """On [0, 1]¹⁰. In each of five seasons, a brand's advertising wins buyers from the other."""
    effort = _by_player(x, 2)
    share, costs = np.broadcast_to([0.3, 0.7], effort.shape[:-1]), (effort**2).sum(axis=-1)
    for season, demand in enumerate([1, 1.4, 0.8, 1.6, 2]):
        won = -np.expm1(-np.array([0.7, 0.5]) * effort[..., season]) * share[..., ::-1]
        share = share + won - won[..., ::-1]
        costs = costs - demand * share
    return costs


def markets(x: NDArray) -> NDArray:
    """On [0, 4]¹². Three firms ship to four towns, and a firm's output gets dearer as it grows."""
    sales = _by_player(x, 3)
    freight = np.array([[0.2, 0.8, 1.5, 1], [1.2, 0.3, 0.7, 1.6], [1.5, 1.1, 0.4, 0.2]])
    prices = [9, 7, 8, 6] / np.sqrt(1 + _total(sales, -2))
    return (sales * (freight - prices)).sum(axis=-1) + 0.1 * sales.sum(axis=-1) ** 2


def epidemic(x: NDArray) -> NDArray:
    """On [0, 0.8]⁸. Two regions cut their contacts in each of four periods of an SIR epidemic."""
    cuts = _by_player(x, 2)
    ill = np.broadcast_to([0.02, 0.005], cuts.shape[:-1])
    susceptible = 1 - ill
    for week in range(20):
        exposure = (1 - cuts[..., week // 5]) * (0.85 * ill + 0.15 * ill[..., ::-1])
        caught = -susceptible * np.expm1(-0.9 * exposure)
        susceptible, ill = susceptible - caught, 0.55 * ill + caught
    return [3, 4] * (1 - susceptible) + 2 * (cuts**2).sum(axis=-1)


def traffic(x: NDArray) -> NDArray:
    """On [0, 1]⁶. Two hauliers send loads along three roads, whose delays grow with the flow."""
    loads = _by_player(x, 2)
    delays = [1, 1.4, 2] * (1 + 0.15 * (_total(loads, -2) / [0.6, 0.8, 1]) ** 4)
    return (loads * delays).sum(axis=-1) - [8, 6] * np.log1p(loads.sum(axis=-1))


def newsvendors(x: NDArray, rng: Generator | None = None) -> NDArray:
    """On [0, 3]². Two stalls stock for a day, and half of those turned away try the other.

    Each stall's demand is exponential with a mean of 1. With `rng`, 400 days are drawn.
    """
    if rng is None:
        # Given that the other is sold out, what it turns away is again exponential.
        return 0.4 * x + np.expm1(-x) - np.exp(-x[..., ::-1]) * np.expm1(-x) ** 2 / 2
    demand = rng.exponential(size=(400, 2))
    demand += np.maximum(demand - x, 0)[:, ::-1] / 2
    return 0.4 * x - np.minimum(demand, x).mean(axis=0)


def quota(x: NDArray) -> NDArray:
    """On [0, 3]⁴. Two fleets each fish two grounds, and pay a fine on any total over 2."""
    catch = _by_player(x, 2)
    income = (catch * [5, 4] * np.exp(-_total(catch, -2) / 4)).sum(axis=-1)
    landed = catch.sum(axis=-1)
    return [0.5, 0.9] * landed + 2 * np.maximum(landed - 2, 0) - income


def staffing(x: NDArray) -> NDArray:
    """Three call centres each hire 1 to 20 agents, and callers favour the shorter waits."""
    pull = x**0.8 * [1, 1.3, 0.8]
    return [1, 1.2, 0.9] * x - 60 * pull / (2 + _total(pull))


def fashion(x: NDArray) -> NDArray:
    """On [0, 1]², taken as a circle. One player copies and the other stands out, with no rest."""
    likeness = np.cos(2 * np.pi * (x[..., :1] - x[..., 1:]))
    return [-1, 1] * likeness + 0.4 * (x - [0.3, 0.6]) ** 2


def bandwidth(x: NDArray) -> dict[str, float]:
    """On [0, 3]³. Three flows share two links, and the second flow crosses both."""
    costs = x * 0.1 * x.sum() - [2, 3, 1.5] * np.log1p(x)
    return dict(zip("abc", costs, strict=True)) | {"west": x[0] + x[1], "east": x[1] + x[2]}


def aquifer(x: NDArray) -> dict[str, float]:
    """On [0, 2]⁴. Two farms each pump in two seasons, and a town's well must not fall too far."""
    pumped = _by_player(x, 2)
    lifts = pumped.sum(axis=0).cumsum() / 5
    costs = (pumped * lifts - [[2, 3], [2.5, 2]] * np.log1p(pumped)).sum(axis=1)
    fall = np.expm1(x @ [0.2, 0.35, 0.15, 0.25])
    return {"a": costs[0], "b": costs[1], "fall": fall}


def campaign(x: NDArray) -> NDArray:
    """On [0, 1]⁶. Two parties spread their own funds over three states."""
    support = _by_player(x, 2) + np.array([[0.1, 0.2, 0.05], [0.2, 0.05, 0.1]])
    return -(support / _total(support, -2)) @ [3, 2, 1.5]


def pasture(x: NDArray) -> NDArray:
    """On [0, 2]. Each herder chooses a herd, and the grass thins with the mean of them all."""
    return 0.3 * x**2 - np.log1p(x) / (1 + x.mean(axis=-1, keepdims=True) ** 2)


def security(x: NDArray) -> NDArray:
    """On [0, 2]. Each firm spends on prevention and on recovery, and a breach spreads to others."""
    prevention, recovery = x[..., ::2], x[..., 1::2]
    exposure = np.exp(-1.5 * prevention)
    risk = exposure * (1 + exposure.mean(axis=-1, keepdims=True))
    return prevention + recovery**2 + 4 * risk / (1 + recovery)


def wholesale(x: NDArray) -> NDArray:
    """On [1, 10]². A maker sets its price, and then a shop its own. The answer is (3, 5)."""
    sales = np.exp(-x[..., 1:] / 2)
    return sales * np.stack([1 - x[..., 0], x[..., 0] - x[..., 1]], axis=-1)


def subsidy(x: NDArray) -> NDArray:
    """A state pays a share in [0, 0.8] of two firms' research, which is in [0, 4] for each."""
    share, effort = x[..., :1], x[..., 1:]
    firms = (1 - share) * effort**2 - [2, 3] * np.log1p(effort + 0.3 * effort[..., ::-1])
    state = (1 + share / 2) * _total(effort**2) - 9 * np.log1p(_total(effort))
    return np.concatenate([state, firms], axis=-1)


def inspection(x: NDArray) -> NDArray:
    """On [0, 1]². A patrol and a smuggler each pick a place along a coast."""
    caught = 1 / (1 + 12 * (x[..., :1] - x[..., 1:]) ** 2)
    return caught * [-1, 1.5] + (x - [0.4, 0.7]) ** 2 * [0.3, 0.2]


def truss(x: NDArray) -> NDArray:
    """Two bars' sections and the height of their joint: the volume, and the greater stress."""
    sections, height = x[..., :2], x[..., 2:]
    lengths = np.sqrt([16, 1] + height**2)
    stresses = [20, 80] * lengths / (height * sections)
    return np.stack([(sections * lengths).sum(axis=-1), stresses.max(axis=-1)], axis=-1)


def dispatch(x: NDArray) -> NDArray:
    """On [0, 1]³. Coal, gas and wind meet a demand of 1.8: the fuel, smoke and shortfall."""
    shortfall = np.logaddexp(0, 6 * (1.8 - x @ [1, 1, 0.6])) / 6
    return np.stack([(x + x**2 / 2) @ [1, 2, 2.5], x**1.5 @ [3, 1, 0], shortfall], axis=-1)


def batteries(x: NDArray) -> NDArray:
    """On [-1, 1]²⁴. Two owners charge or discharge in each of twelve hours, at a price that rises
    with the load, and wear grows with the depth of a cycle."""
    flows = x.reshape(*x.shape[:-1], 2, 12)
    load = 3 + 1.5 * np.sin(np.arange(12) * np.pi / 6) + flows.sum(axis=-2, keepdims=True)
    wear = np.cosh(0.5 * flows.cumsum(axis=-1)) * np.array([[0.15], [0.25]])
    bills = flows * (np.exp(load / 4) - 2.2) + 0.3 * flows**2 + wear
    return bills.sum(axis=-1)


def portfolios(x: NDArray) -> NDArray:
    """On [0, 1]¹⁵. Three funds buy five correlated assets, whose returns fall with crowding."""
    held = x.reshape(*x.shape[:-1], 3, 5)
    returns = np.linspace(0.5, 1.1, 5) / np.sqrt(1 + held.sum(axis=-2, keepdims=True))
    covariance = 0.6 ** np.abs(np.subtract.outer(range(5), range(5)))
    risks = (held @ covariance * held).sum(axis=-1) * np.array([0.12, 0.18, 0.25])
    return risks * (1 + risks) + (0.2 * held**2 - held * returns).sum(axis=-1)
