"""Seeded inputs of any size."""

import geopandas
import numpy as np
import shapely

from evac_sink import PathNetwork

FAMILIES = ("town", "uniform", "jam", "season", "noise", "funnel", "mirror")


def _crowd(rng, n, centre):
    bump = np.exp(-np.square((np.arange(n) / n - centre) / 0.15))
    return rng.lognormal(size=n) * (bump + 0.2)


def path(family, n, scenarios=2):
    """A road with homes near one end and jobs near the other, or one of its harder relatives."""
    rng = np.random.default_rng(1)
    lengths, capacities = rng.uniform(10, 90, n - 1), 1.3 * rng.integers(1, 5, n - 1)
    weights = 30 * np.array([_crowd(rng, n, centre) for centre in np.linspace(0.25, 0.7, scenarios)])
    if family == "uniform":
        capacities[:] = 2.6
    elif family == "jam":  # Twenty times the people, and no two capacities alike.
        capacities, weights = rng.uniform(1, 5, n - 1), 20 * weights
    elif family == "season":  # Everyone grows fivefold, so the worst t lies inside.
        weights = np.outer([2 / 3, 10 / 3], weights[0])
    elif family == "noise":  # Many sinks are nearly tied.
        weights = rng.uniform(0, 100, weights.shape)
    elif family == "funnel":  # Few people on an ever narrower road.
        capacities, weights = np.linspace(5, 1, n - 1), weights / 30
    elif family == "mirror":  # Two sinks are exactly tied at every t.
        lengths[:], capacities[:], weights = 50, 2, np.outer([20, 200], np.ones(n))
    elif family == "twins":  # The same tie, with many breakpoints: the worst case known.
        half = rng.uniform(0.4, 0.6, n)
        half[n // 2] = 30
        lengths, capacities[:] = 50 + (lengths + lengths[::-1] - 100) / 8, 2
        weights = np.outer([60, 100], half + half[::-1])
    return PathNetwork(lengths, capacities, weights, tau=1 / 1.2)


def corridor_layers(n):
    """One road of n lines that winds to and fro, and n points of people beside it."""
    rng, step = np.random.default_rng(2), np.arange(n + 1)
    row, column = np.divmod(step, 500)
    xy = np.column_stack([np.where(row % 2, 499 - column, column) * 50.0, row * 100.0])
    xy += rng.uniform(-10, 10, xy.shape) + np.array([480_000, 5_000_000])
    lines = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
    roads = geopandas.GeoDataFrame({"capacity": 1.3 * rng.integers(1, 5, n)}, geometry=lines, crs=32610)
    homes = shapely.points((xy[:-1] + xy[1:]) / 2 + rng.uniform(-15, 15, (n, 2)))
    counts = {"night": 30 * _crowd(rng, n, 0.25), "day": 30 * _crowd(rng, n, 0.7)}
    return roads, geopandas.GeoDataFrame(counts, geometry=homes, crs=32610)
