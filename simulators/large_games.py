"""Smooth games whose players have many variables each. Profiles lie along the last axis."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp


def exporters(x: NDArray) -> NDArray:
    """On [0.2, 4]²⁴. Three firms sell in eight countries, each with a demand of constant
    elasticity, and a firm's output gets dearer as it grows."""
    sales = x.reshape(*x.shape[:-1], 3, 8)
    sizes, elasticities = np.linspace(4, 9, 8), 1.5 + 0.4 * np.sin(np.arange(8))
    prices = 3 * (sizes / sales.sum(axis=-2, keepdims=True)) ** (1 / elasticities)
    freight = 1.1 + 0.4 * np.cos(np.add.outer([0, 2, 4], 0.9 * np.arange(8)))
    return (sales * (freight - prices)).sum(axis=-1) + 0.12 * sales.sum(axis=-1) ** 1.6


def fishery(x: NDArray) -> NDArray:
    """On [0, 0.6]²⁰. Two fleets choose their effort in ten seasons, on a stock that regrows."""
    efforts, stock, costs = x.reshape(*x.shape[:-1], 2, 10), np.ones((*x.shape[:-1], 1)), 0.0
    for season in range(10):
        effort = efforts[..., season]
        total = effort.sum(axis=-1, keepdims=True)
        catch = stock * effort * np.exp(-total / 2)
        costs += 0.95**season * (np.array([0.9, 1.2]) * effort**2 + 0.05 * effort - catch)
        left = stock * np.exp(-total)
        stock = 1.8 * left / (1 + 0.8 * left)
    return costs - 0.2 * stock


def entangled(x: NDArray) -> NDArray:
    """On [0, 1]¹². Each of two convex costs is a soft maximum of planes that mix all variables, so
    it has no sum or symmetry for a model to lean on."""
    rng, costs = np.random.default_rng(7), []
    for own in (slice(0, 6), slice(6, 12)):
        normals = rng.normal(0, 0.4, (14, 12))
        normals[:, own] = rng.normal(0, 1.2, (14, 6))
        gaps = x - rng.uniform(0.3, 0.7, 12)
        planes = gaps @ (normals - normals.mean(axis=0)).T
        costs.append(logsumexp(planes, axis=-1) + 0.5 * (gaps[..., own] ** 2).sum(axis=-1))
    return np.stack(costs, axis=-1)
