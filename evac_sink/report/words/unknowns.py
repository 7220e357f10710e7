"""What a plan assumes, and the other values that --what-if gives those unknowns, in words."""

import re

from evac_sink.report.view import Summary
from evac_sink.report.words.phrases import (
    exact_minutes,
    in_minutes,
    listed,
)

#: Each unknown in words; how to say one of its values; and the unit of a bare number.
_UNKNOWNS = {
    "speed": ("how fast people move", "people move at {}", " m/s"),
    "delay": ("how soon people leave", "people take {} to react", " s"),
    "departure": ("when people leave", "people leave at {}", " s"),
    "scale": ("how many people there are", "there are {} times as many people", ""),
    "occupancy": ("how many share a car", "{} share a car", ""),
    "junctions": ("whether drivers stop at junctions", "drivers {} at junctions", ""),
    "road-capacity": ("how many a road can carry", "roads carry {}", " people a second"),
    "width": ("how wide the roads are", "the roads' width is {}", " m"),
    "hazard": ("which hazard comes", "the hazard is {}", ""),
    "hazard-time": ("when the hazard comes", "the hazard's time is {}", " s"),
    "hazard-above": ("how deep is dangerous", "depths above {} are dangerous", ""),
    "closed": ("which roads close", "roads close at {}", ""),
}
_FILE = re.compile(r"(?:.*[/\\])?([^/\\]+)\.[a-z]\w{1,7}(:.*)?")


def unknown(option: str) -> str:
    return _UNKNOWNS[option][0]


def supposing(option: str, value: object) -> str:
    """Put one value of an unknown in words. A file goes by its bare name."""
    _, words, unit = _UNKNOWNS[option]
    texts = [str(own) for own in (value if isinstance(value, list) else [value])]
    if option in ("hazard", "closed"):
        texts = [f'"{file[1]}{file[2] or ""}"' if (file := _FILE.fullmatch(own)) else own for own in texts]
    return words.format(listed(texts) + unit * bool(re.fullmatch(r"[\d.-]+", texts[-1])))


def assumed(summary: Summary) -> str:
    """Say how fast people move and when they leave, since the toll rests on both."""
    least, most = (f"{summary['speeds'][key] or 0:.3g}" for key in ("least_m_s", "most_m_s"))
    verb, starts_s = (
        "walk" if summary["mode"] == "walk" else "drive",
        [summary["delay_s"] + wave["start_s"] for wave in summary["departures"] if wave["share"]],
    )
    first, last = exact_minutes(min(starts_s)), exact_minutes(max(starts_s))
    leave = (
        "at the alarm"
        if not max(starts_s)
        else f"{in_minutes(first if first == last else f'{first} to {last}')} after the alarm"
    )
    how = f"people {verb} at {least if least == most else f'{least} to {most}'} m/s, and leave {leave}"
    if summary["futures"]:
        others = listed([unknown(option) for option in summary["futures"][0]["values"]])
        return f"In the first future, {how}. The others vary {others}."
    speed = "mix of speeds" if summary["scenarios"][0]["by_speed"] else "speed"
    return f"This rests on one {speed} and one departure: {how}. To plan for others too, give --what-if."
