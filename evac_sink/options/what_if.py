"""The values of --what-if, and the futures that they make."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from evac_sink.model.errors import InputError, suggest
from evac_sink.options import values

MOST_FUTURES = 200
#: What nobody knows. All other options are the town's own choices, or say how to read its files.
UNKNOWNS = (
    *("speed", "delay", "departure", "scale", "occupancy", "junctions", "road_capacity", "width"),
    *("hazard", "hazard_time", "hazard_above", "closed", "one_closed"),
)
_SHARE = re.compile(r"=\s*[\d.]+\s*%?$")
FILES = ("hazard", "closed", "one_closed")


class Variant(NamedTuple):
    """A value that an option may have instead of its own."""

    option: str
    #: As the user gave it, for names and for the summary.
    given: Any
    value: Any

    @property
    def assumption(self) -> str:
        return "closed" if self.option == "one_closed" else self.option.replace("_", "-")


class Future(NamedTuple):
    """One value of each assumption. None is the run's own."""

    variants: dict[str, Variant | None]
    name: str = "as given"

    @property
    def values(self) -> dict[str, Any]:
        return {option: own and own.given for option, own in self.variants.items()}


def futures_of(variants: Sequence[Variant]) -> list[Future]:
    """Return every combination, with the run's own first."""
    choices: dict[str, list[Variant | None]] = {}
    for variant in variants:
        choices.setdefault(variant.assumption, [None]).append(variant)
    if (count := math.prod(map(len, choices.values()))) > MOST_FUTURES:
        sizes = " x ".join(f"{len(own)} ({option})" for option, own in choices.items())
        raise InputError(
            f"--what-if makes {count:,} futures, and the limit is {MOST_FUTURES}: {sizes}. Keep the values "
            "that differ most."
        )
    labels = {
        id(own): label
        for each in choices.values()
        for own, label in zip(each[1:], _labels(each), strict=True)
    }
    return [
        Future(
            dict(zip(choices, own, strict=True)),
            ", ".join(labels[id(one)] for one in own if one) or "as given",
        )
        for own in itertools.product(*choices.values())
    ]


def _labels(variants: Sequence[Variant | None]) -> list[str]:
    """Name one assumption's values. A file goes without its folder, unless only that tells two apart."""
    given = [own for own in variants if own]
    full = [_text(own.given) for own in given]
    short = [
        re.sub(r"[^+]*[/\\]", "", text) if own.option in ("hazard", "closed") else text
        for own, text in zip(given, full, strict=True)
    ]
    texts = short if len(set(short)) == len(short) else full
    return [
        f"{given[0].assumption} {text}" + f" ({i + 1})" * (texts.count(text) > 1)
        for i, text in enumerate(texts)
    ]


def read_variants(given: Any, options: Iterable[str], parse: Callable[[str, Any], Any]) -> list[Variant]:
    """Read ``OPTION=A,B``, a list of those, or a mapping. A repeated value counts once."""
    found: list[Variant] = []
    pairs = given.items() if isinstance(given, Mapping) else _pairs(given)
    for key, listed in pairs:
        option = str(key).lstrip("-").replace("-", "_")
        if option not in UNKNOWNS:
            known = [name.replace("_", "-") for name in UNKNOWNS]
            raise ValueError(
                f"{key} is a choice, and no unknown. To compare its values, put it in a study's [vary]"
                if option in options
                else f'there is no option "{key}". {suggest(str(key), known, most=99).rstrip(".")}'
            )
        if not (each := _split(listed)):
            raise ValueError(f"{key} has no value")
        for value in each:
            parsed = parse(option, value)
            if not any(own.option == option and _is_same(own.value, parsed) for own in found):
                taken = [
                    own.given for own in found if own.option.endswith(option) or option.endswith(own.option)
                ]
                found.append(Variant(option, _plain(value, taken), parsed))
    return found


def _pairs(given: Any) -> list[tuple[str, str]]:
    try:
        return values.conditions(given)
    except ValueError:
        raise ValueError("write it as OPTION=VALUE, such as speed=0.7,1.22") from None


def _split(listed: Any) -> list[Any]:
    """Part values at commas, but keep a mix of shares whole."""
    if not isinstance(listed, str):
        is_one = (
            isinstance(listed, Mapping) or hasattr(listed, "geometry") or not isinstance(listed, Iterable)
        )
        return [listed] if is_one else list(listed)
    parts: list[str] = []
    for is_share, run in itertools.groupby(values.items(listed), lambda item: bool(_SHARE.search(item))):
        own = list(run)
        parts += [",".join(own)] if is_share else own
    return parts


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    return one is other or (isinstance(one, str | float) and isinstance(other, str | float) and one == other)


def _plain(value: Any, taken: Sequence[Any] = ()) -> Any:
    """Return what JSON can hold. A data frame has no name, so it gets a number."""
    if hasattr(value, "geometry"):
        return f"layer {len(taken) + 1}"
    if isinstance(value, Mapping):
        return ",".join(f"{key}={share}" for key, share in value.items())
    if isinstance(value, list | tuple):
        return [_plain(item, taken) for item in value]
    if isinstance(value, Real):
        return value if isinstance(value, int) else float(value)
    return str(value)


def _text(given: Any) -> str:
    return "+".join(map(_text, given)) if isinstance(given, list) else str(given)
