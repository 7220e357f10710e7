"""Place labels so that none covers another, or any labelled symbol."""

from collections.abc import Sequence

import numpy as np

from evac_sink.model.arrays import Floats
from evac_sink.report.map.marks import Labels

FONT_PX = 12
_HEIGHT_PX, _LETTER_PX, _PADDING_PX = 19.0, 7.6, 9.0
_RINGS, _RING_PX = 9, 11.0
#: To the right first, as maps do.
_ANGLES = np.radians([0, 45, 315, 180, 135, 225, 90, 270, 22, 338, 158, 202, 68, 292, 112, 248])


def boxes_px(mark: Labels) -> Floats:
    """Return a width and a height that hold each text. Letters beyond Latin may be twice as wide."""
    letters = np.array([sum(1 if ord(letter) < 0x250 else 1.7 for letter in text) for text in mark.texts])
    if mark.badges:
        return np.full((len(letters), 2), _LETTER_PX * max(letters.max(), 2) + 5)
    return np.column_stack([_LETTER_PX * letters + _PADDING_PX, np.full(len(letters), _HEIGHT_PX)])


def placed(marks: Sequence[Labels], anchors_px: Floats, frame_px: Floats) -> Floats:
    """Return each label's centre, as near to its anchor as there is room; NaN if there is none.

    Labels stay apart on any larger map, since only the distances between them grow.
    """
    halves, count = np.vstack([boxes_px(mark) for mark in marks]) / 2, len(anchors_px)
    radius = max(mark.symbol_px for mark in marks) / 2
    boxes = np.vstack([anchors_px, np.full(anchors_px.shape, np.nan)])
    sizes = np.vstack([np.full(anchors_px.shape, radius), halves])
    heading = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    heading /= np.abs(heading).max(axis=1, keepdims=True)

    def settle(i: int, tried: Floats, *, on_its_anchor: bool = False) -> None:
        covers = (np.abs(tried[:, None] - boxes) < halves[i] + sizes).all(axis=2)
        covers[:, i] &= not on_its_anchor
        inside = ((tried - halves[i] >= frame_px[0]) & (tried + halves[i] <= frame_px[1])).all(axis=1)
        if (fits := inside & ~covers.any(axis=1)).any():
            boxes[count + i] = tried[fits.argmax()]

    for i in range(count if any(mark.badges for mark in marks) else 0):
        settle(i, anchors_px[[i]], on_its_anchor=True)
    for ring in range(_RINGS):
        for i in np.flatnonzero(np.isnan(boxes[count:, 0])).tolist():
            settle(i, anchors_px[i] + heading * (halves[i] + radius + 0.01 + ring * _RING_PX))
    return boxes[count:]
