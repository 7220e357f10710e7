"""Read which way vehicles may go."""

from collections.abc import Sequence

import numpy as np

from evac_sink.files.layer import folded
from evac_sink.gis.roads.conventions import GEOFABRIK, HERE, OSM2PGROUTING, Convention
from evac_sink.gis.roads.defaults import ONE_WAY_CLASSES
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.tags import ONE_WAY_UNLESS_SAID, Tags, holds, is_set, members, per_value
from evac_sink.model.arrays import Bools, Ints, Texts
from evac_sink.model.errors import InputError

#: The ways that are open, as bits, so that what several values allow together is their AND.
NEITHER, FORWARD, BACKWARD, BOTH = range(4)
_UNSAID = -1
_KEYS = ("oneway", "one_way", "dir_travel")
#: Exceptions to those, from the general to the specific.
_VEHICLE_KEYS = ("oneway:vehicle", "oneway:motor_vehicle", "oneway:motorcar")
_CHANGING = ("reversible", "alternating")
_WORDS = {
    **dict.fromkeys(("yes", "true", "1", "y", "ft", "forward", "one-way"), FORWARD),
    **dict.fromkeys(("-1", "reverse", "reversed", "tf", "backward"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "n", "b", "both", "two-way", *_CHANGING), BOTH),
}


def open_ways(
    tags: Tags,
    followed: Sequence[Convention],
    classes: Texts,
    rules: TrafficRules,
    used: Bools,
    warnings: list[str],
) -> Ints:
    """Return the ways in which each road is open. Only the `used` roads are warned of."""
    implied = holds(classes, ONE_WAY_CLASSES) | holds(tags["junction"], ("roundabout", "circular"))
    implied |= is_set(tags[ONE_WAY_UNLESS_SAID])
    ways = np.where(implied, FORWARD, BOTH)
    if rules.one_way:
        columns = [tags.named(rules.one_way, "--one-way", warnings)]
    else:
        keys = [key for key in (tags.first(*_KEYS), *_VEHICLE_KEYS) if key and key in tags]
        columns = [(tags.field(key) or key, tags[key]) for key in keys]
    if not columns and not rules.contraflow:
        which = "only OpenStreetMap's motorways and roundabouts are" if implied.any() else "no road is"
        warnings.append(
            f"{tags.layer.title} has no oneway field, so {which} one-way. Name one with --one-way."
        )
    for name, texts in columns:
        words = _vocabulary(tags, name, texts, followed, warnings)
        said, odd = _read(texts, words)
        if rules.one_way and (said == _UNSAID).all() and odd.any():
            raise InputError(
                f'{tags.layer.where(int(odd.argmax()))}: {name} is "{texts[odd][0][:80]}", which gives no '
                "direction. Use yes, no, or -1 for against the line."
            )
        ways = np.where(said == _UNSAID, ways, said)
        for rows, what in (
            (odd, "gives no direction in {}, so the class's default is used: two-way on most roads."),
            (holds(texts, _CHANGING), "changes with the time in {}, taken as two-way."),
        ):
            tags.warn(warnings, rows & used & (not rules.contraflow), f"{name} {what}", texts)
    return ways


def _read(texts: Texts, words: dict[str, int]) -> tuple[Ints, Bools]:
    def allowed(text: str) -> int:
        known = [words[word] for word in members(text) if word in words]
        return int(np.bitwise_and.reduce(known)) if known else _UNSAID

    odd = per_value(texts, lambda text: not words.keys() >= set(members(text)), bool)
    return per_value(texts, allowed, int), odd


def _vocabulary(
    tags: Tags, name: str, texts: Texts, followed: Sequence[Convention], warnings: list[str]
) -> dict[str, int]:
    """Settle the letters that sources use in opposite senses, by the company that they keep."""
    words, title = dict(_WORDS), tags.layer.title
    seen = {word for text in set(texts) for word in members(text)}
    if OSM2PGROUTING in followed and folded(name) == "one_way":
        del words["0"]  # Its code for unknown.
        words["2"] = BOTH
    if "b" in seen or GEOFABRIK in followed or HERE in followed:
        words |= {"f": FORWARD, "t": BACKWARD}
    elif seen and seen <= {"f", "t"}:
        raise InputError(
            f"{title}: {name} holds only F or T, which could be from and to, or false and true. "
            "Use yes, no, or -1 for against the line."
        )
    says_n = holds(texts, ["n"])
    if seen & {"ft", "tf", "f", "t"} & words.keys():
        # Where nothing else stands for two-way, a town of closed roads is more likely one that means "no".
        if says_n.mean() > 0.5 and all(texts) and not any(words.get(word) == BOTH for word in seen - {"n"}):
            raise InputError(
                f"{title}: {name} is N on most roads. Beside FT and TF that means closed, but here it may "
                "mean two-way. Write B for two-way roads."
            )
        words["n"] = NEITHER
    elif "y" not in seen:
        tags.warn(
            warnings,
            says_n,
            f"{name} is N in {{}}, taken as two-way. If it means closed, leave them out with --where.",
        )
    return words
