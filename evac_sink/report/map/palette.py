"""Colours that colour-blind readers can tell apart, and the steps that they stand for."""

from collections.abc import Sequence

import numpy as np

from evac_sink.model.arrays import Floats

# Okabe and Ito's set.
BLUE, VERMILION, ORANGE, PURPLE, SKY, GREEN = "#0072B2", "#D55E00", "#E69F00", "#CC79A7", "#56B4E9", "#009E73"
INK, GREY = "#222222", "#B8BEC4"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
DISTRICTS = (ORANGE, SKY, GREEN, "#F0E442", BLUE, VERMILION, PURPLE)
# Each ramp runs one way in lightness, so that it reads in grey too.
REGRET = ("#FDE725", "#7AD151", "#22A884", "#2A788E", "#414487", "#440154")
SAFETY = ("#F6C445", "#F37651", "#B73779", "#51127C", "#000004")
#: For nobody caught, and then by quarters.
CAUGHT = ("white", "#FDD49E", "#FC8D59", "#D7301F", "#67000D")
ARRIVAL = ("#7FB5E0", "#9FC8E9", "#BAD9F0", "#D1E6F6", "#E5F1FA")

_ROUND_MINUTES = np.array([0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080])


def regret_steps(loss: Floats) -> Floats:
    """Choose the upper ends of the colour steps.

    They are finest among the best sites, where the choice lies.
    """
    loss = loss[~np.isnan(loss)]
    if not len(loss):
        return np.empty(0)
    cuts = np.quantile(loss, [0.02, 0.08, 0.2, 0.4, 0.7] if len(loss) > 30 else [0.1, 0.3, 0.5, 0.7, 0.9])
    return np.unique([float(f"{cut:.2g}") for cut in cuts])


def minute_steps(times_s: Floats) -> Floats:
    """Cut the bulk of some times into at most five even steps of round minutes, and return the cuts."""
    if not len(times_s):
        return np.empty(0)
    low, high = np.quantile(times_s, [0.02, 0.95], method="nearest") / 60
    for step in _ROUND_MINUTES:
        cuts = step * np.arange(max(np.ceil(low / step), 1), np.ceil(high / step))
        if len(cuts) < len(SAFETY):
            break
    return np.asarray(cuts[: len(SAFETY) - 1])


def stepped(ramp: Sequence[str], steps: Floats) -> list[tuple[str, str]]:
    """Return a colour and a label for the values up to each step, and for those above the last."""
    labels = [*(f"up to {step:,g}" for step in steps), *(f"over {step:,g}" for step in steps[-1:])]
    return [(ramp[round(i * (len(ramp) - 1) / len(steps))], label) for i, label in enumerate(labels)]


def ink_on(color: str) -> str:
    """Return the colour of text that can be read on one of ours."""
    return "white" if color in (INK, BLUE, VERMILION, GREEN) else INK
