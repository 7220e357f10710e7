"""Fonts for names in any script. A browser finds its own; matplotlib must be told."""

import logging

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from evac_sink.report.words.plain_text import printable

log = logging.getLogger(__name__)
#: Matplotlib's own font of placeholders, which claims every letter.
_LAST_RESORT = "Last Resort"


def fit_fonts(artist: Text) -> None:
    """Give a text the installed fonts that its letters need, and warn of those that none has."""
    text, families = printable(artist.get_text()), list(artist.get_fontfamily())
    missing = _lacking(font_manager.findfont(artist.get_fontproperties()), set(text) - {"\n"})
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname)):
        is_plain = (font.weight, font.style) == (400, "normal") and not font.name.startswith(_LAST_RESORT)
        if missing and is_plain and (left := _lacking(font.fname, missing)) != missing:
            families, missing = [*families, font.name], left
            artist.set(family=families, weight="normal")  # It may have no bold.
    if missing:
        log.warning('No installed font has all the letters of "%s", so the picture shows boxes.', text)
    artist.set_text(text.translate(dict.fromkeys(map(ord, missing), "□")))


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives their files.
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
