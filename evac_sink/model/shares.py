"""Shares of everyone: the waves in which they leave, and the paces at which they move."""

import numpy as np
from numpy.typing import ArrayLike

from evac_sink.model.arrays import Floats, finite, frozen, require
from evac_sink.model.errors import InputError


def checked_departures(departures: ArrayLike) -> Floats:
    """Check waves, and put them in order. Those at one time become one, and empty ones go."""
    waves = finite(departures, "departures")
    if waves.ndim != 2 or waves.shape[1] != 2:
        raise InputError(f"departures has shape {waves.shape}, but must be a list of (seconds, share) pairs.")
    require((waves >= 0) & (waves < 1e60), waves, "departures", "0 or more")
    if abs(waves[:, 1].sum() - 1) > 1e-9:
        raise InputError(f"The shares of departures add up to {waves[:, 1].sum():g}, but must add up to 1.")
    start_s, wave = np.unique(waves[:, 0], return_inverse=True)
    share = np.bincount(wave, waves[:, 1])
    return frozen(np.column_stack([start_s, share / share.sum()])[share > 0])


def checked_paces(paces: ArrayLike) -> Floats:
    """Check pairs of a factor and a share. They keep their order, and empty ones go."""
    pairs = finite(paces, "paces")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"paces has shape {pairs.shape}, but must be a list of (factor, share) pairs.")
    factor, share = pairs.T
    require((factor > 1e-9) & (factor < 1e9), factor, "paces", "a pair whose factor is from 1e-9 to 1e9")
    require(share >= 0, share, "paces", "a pair whose share is 0 or more")
    if abs(share.sum() - 1) > 1e-9:
        raise InputError(f"The shares of paces add up to {share.sum():g}, but must add up to 1.")
    kept: Floats = np.column_stack([factor, share / share.sum()])[share > 0]
    return frozen(kept)
