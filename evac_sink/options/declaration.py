"""Every option, declared once. The command line, `locate()` and study files are all built from this."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    ValidationError,
    model_validator,
)

from evac_sink.model.errors import InputError, suggest
from evac_sink.options import values


@dataclass(frozen=True)
class Flag:
    """How an option appears on the command line. No `metavar` makes it a switch."""

    section: str
    metavar: str | None
    help: str
    repeats: bool = False


#: Each count can take a minute, and a target may be out of reach.
UNTIL_MOST_SHELTERS = 10

_Number = Annotated[float, BeforeValidator(values.not_a_flag), Field(allow_inf_nan=False, ge=0, le=1e12)]
_Positive = Annotated[_Number, Field(gt=0)]
_Whole = Annotated[int, BeforeValidator(values.not_a_flag)]
_Source = Annotated[Any, BeforeValidator(lambda value: None if value is None else values.source(value))]
_FieldOrNumber = Annotated[str | float, BeforeValidator(values.field_or_number)]
_Place = Annotated[tuple[float, float], BeforeValidator(values.lonlat)]
_Seconds = Annotated[float, BeforeValidator(values.seconds), Field(ge=0, le=1e9)]
_PEOPLE, _HAZARD, _ROADS, _TRAFFIC, _SHELTERS, _FIGURES, _FILES = (
    "People",
    "Hazard",
    "Roads",
    "Traffic",
    "Shelters",
    "Figures",
    "Reading files",
)


class Options(BaseModel):
    """The inputs and choices of one run."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    roads: Annotated[Any, BeforeValidator(values.source), Flag(_ROADS, "FILE", "The road lines.")]

    people: Annotated[
        tuple[Any, ...],
        BeforeValidator(values.sources),
        Flag(
            _PEOPLE,
            "FILE",
            "Points, polygons, a table or a raster. Repeat it to take each scenario from its own file. "
            "Without it, "
            "counts come from the road layer.",
            True,
        ),
    ] = ()
    population: Annotated[
        tuple[_FieldOrNumber, ...],
        BeforeValidator(values.items),
        Flag(
            _PEOPLE,
            "A,B,...",
            "One field for each scenario, in order. A number that names no field is persons per feature.",
        ),
    ] = ()
    scale: Annotated[
        tuple[_Number, ...],
        BeforeValidator(values.items),
        Flag(_PEOPLE, "X[,Y,...]", "Multiply all counts, or each scenario's."),
    ] = (1.0,)
    listed_only: Annotated[
        bool, Flag(_PEOPLE, None, "Consider only the scenarios, not the blends between them.")
    ] = False
    table: Annotated[_Source, Flag(_PEOPLE, "FILE", "A census table to add to the people layer.")] = None
    table_key: Annotated[
        str | None, Flag(_PEOPLE, "FIELD", "The field that both have, or LAYER_FIELD=TABLE_FIELD.")
    ] = None
    spread: Annotated[
        _Number,
        Flag(_PEOPLE, "METRES", "Share a polygon's people over points this far apart; 0 uses its centre."),
    ] = 100.0
    max_distance: Annotated[
        _Number, Flag(_PEOPLE, "METRES", "Leave out people and sites farther than this from the roads.")
    ] = 1000.0

    within: Annotated[
        _Source,
        Flag(_PEOPLE, "FILE", "The study area, as polygons. People outside it are no part of the study."),
    ] = None

    hazard: Annotated[
        _Source, Flag(_HAZARD, "FILE", "Polygons or a raster. Everywhere else is safe ground.")
    ] = None
    hazard_time: Annotated[
        Annotated[float | str, BeforeValidator(values.hazard_time)] | None,
        Flag(
            _HAZARD,
            "WHEN",
            "When it arrives: a duration, a field, or a raster's unit: seconds, minutes, hours.",
        ),
    ] = None
    departure: Annotated[
        Annotated[tuple[tuple[float, float], ...], BeforeValidator(values.departures)] | None,
        Flag(_HAZARD, "WAVES", "When people set out: 5min=25%,15min=75%, or ten waves over 10min-30min."),
    ] = None
    destination: Annotated[
        Literal["safety", "shelter"],
        Flag(_HAZARD, "safety|shelter", "Whether safe ground will do, or people must reach a shelter."),
    ] = "safety"
    hazard_where: Annotated[
        tuple[tuple[str, str], ...],
        BeforeValidator(values.conditions),
        Flag(_HAZARD, "FIELD=VALUE", "Keep the matching polygons.", True),
    ] = ()
    hazard_above: Annotated[
        Annotated[float, BeforeValidator(values.not_a_flag), Field(allow_inf_nan=False)] | None,
        Flag(_HAZARD, "X", "For a raster of depths, the zone is the cells above this. Default: 0."),
    ] = None
    hazard_zero: Annotated[
        Literal["wet", "dry"] | None, Flag(_HAZARD, "wet|dry", "Whether a time of 0 means at once, or never.")
    ] = None
    min_safe_area: Annotated[
        float,
        BeforeValidator(values.area_m2),
        Flag(_HAZARD, "AREA", "A smaller dry patch inside the zone is not safe. In square metres, or ha."),
    ] = 10_000.0

    where: Annotated[
        tuple[tuple[str, str], ...],
        BeforeValidator(values.conditions),
        Flag(
            _ROADS, "FIELD=VALUE", "Keep the matching roads. Repeat it for more values, or more fields.", True
        ),
    ] = ()
    start: Annotated[
        _Place | None, Flag(_ROADS, "LON,LAT", "With --end, keep the shortest corridor between two points.")
    ] = None
    end: Annotated[_Place | None, Flag(_ROADS, "LON,LAT", "The corridor's other end.")] = None
    closed: Annotated[_Source, Flag(_ROADS, "FILE", "Close the roads where they touch these features.")] = (
        None
    )
    by: Annotated[str | None, Flag(_ROADS, "FIELD", "Make one plan for each value of this road field.")] = (
        None
    )
    by_piece: Annotated[bool, Flag(_ROADS, None, "Make one plan for each connected piece.")] = False
    all_pieces: Annotated[
        bool, Flag(_ROADS, None, "Make one plan for all pieces together, and share the shelters among them.")
    ] = False
    snap: Annotated[_Number, Flag(_ROADS, "METRES", "Join a loose end to a line this near.")] = 1.0
    join_crossings: Annotated[
        bool,
        Flag(_ROADS, None, "Join lines that only cross, unless their bridge, tunnel or layer fields differ."),
    ] = False

    mode: Annotated[Literal["walk", "drive"], Flag(_TRAFFIC, "walk|drive", "How people travel.")] = "walk"
    road_capacity: Annotated[
        _FieldOrNumber | None,
        Flag(
            _TRAFFIC,
            "FIELD|NUMBER",
            'Persons per second, or with a unit, as in "capacity veh/h". Default: by road class.',
        ),
    ] = None
    width: Annotated[
        _FieldOrNumber | None, Flag(_TRAFFIC, "FIELD|NUMBER", "Walkable metres, where no capacity is given.")
    ] = None
    speed: Annotated[
        _FieldOrNumber | None,
        Flag(
            _TRAFFIC,
            "FIELD|NUMBER",
            "Metres per second, or with a unit. Default: 1.0 on foot, by road class when driving.",
        ),
    ] = None
    access_speed: Annotated[
        Annotated[float, BeforeValidator(values.speed_m_s)] | None,
        Flag(
            _TRAFFIC,
            "SPEED",
            "Off the road, from home and to a site. Default: the road's on foot, 15 km/h when driving.",
        ),
    ] = None
    elevation: Annotated[
        _Source, Flag(_TRAFFIC, "FILE", "A raster of heights in metres. Slopes slow walkers.")
    ] = None
    occupancy: Annotated[_Positive | None, Flag(_TRAFFIC, "NUMBER", "Persons per vehicle, when driving.")] = (
        None
    )
    lanes: Annotated[
        _FieldOrNumber | None,
        Flag(_TRAFFIC, "FIELD|NUMBER", "Lanes in both directions together, when driving."),
    ] = None
    contraflow: Annotated[
        bool, Flag(_TRAFFIC, None, "Let vehicles use one-way roads in either direction.")
    ] = False
    road_class: Annotated[
        str | None,
        Flag(_TRAFFIC, "FIELD", "The road classes. Default: the field that the source's convention has."),
    ] = None
    class_table: Annotated[
        _Source, Flag(_TRAFFIC, "FILE", "Your own classes, with their widths, lanes, speeds and capacities.")
    ] = None
    one_way: Annotated[
        str | None,
        Flag(_TRAFFIC, "FIELD", "Marks one-way roads: yes, no or -1. Default: the convention's field."),
    ] = None

    sites: Annotated[
        _Source,
        Flag(_SHELTERS, "FILE", "Points or polygons to choose among. Default: anywhere on the roads."),
    ] = None
    shelters: Annotated[
        Annotated[Annotated[_Whole, Field(ge=0)] | InstanceOf[range], BeforeValidator(values.count_or_range)]
        | None,
        Flag(
            _SHELTERS,
            "K|A-B",
            "How many to choose, or a range such as 0-6 to compare. Default: 1, or as many as --at has. "
            "0 scores the town as it is.",
        ),
    ] = None
    until: Annotated[
        Annotated[float, BeforeValidator(values.target_share)] | None,
        Flag(
            _SHELTERS,
            "SHARE",
            "Recommend the fewest shelters that get this share of people safe in every scenario, such as "
            f"99%. Without --shelters, it tries up to {UNTIL_MOST_SHELTERS}.",
        ),
    ] = None
    existing: Annotated[_Source, Flag(_SHELTERS, "FILE", "Shelters that stay open beside the new ones.")] = (
        None
    )
    at: Annotated[_Source, Flag(_SHELTERS, "FILE", "Your own shelters, to score beside the best plan.")] = (
        None
    )
    avoid: Annotated[
        _Source, Flag(_SHELTERS, "FILE", "Hazard polygons in which no new shelter may stand.")
    ] = None
    site_capacity: Annotated[
        _FieldOrNumber | None,
        Flag(
            _SHELTERS,
            "FIELD|NUMBER",
            "People that a shelter holds. Plans that overfill one are ruled out, or the rest are caught.",
        ),
    ] = None
    site_area: Annotated[
        _FieldOrNumber | None,
        Flag(_SHELTERS, "FIELD|NUMBER", "Usable floor area in square metres, in place of --site-capacity."),
    ] = None
    area_per_person: Annotated[
        float,
        BeforeValidator(values.area_per_person_m2),
        Flag(_SHELTERS, "AREA", "The floor area that one person needs, in square metres."),
    ] = 0.93
    name_field: Annotated[
        str | None, Flag(_SHELTERS, "FIELD", "Names the sites, shelters and roads that have this field.")
    ] = None
    objective: Annotated[
        Literal["aggregate", "clearance", "caught"] | None,
        Flag(
            _SHELTERS,
            "NAME",
            "aggregate (everyone's time together), clearance (the last arrival) or caught (people). "
            "Default: caught with --hazard-time, else aggregate.",
        ),
    ] = None
    routes: Annotated[
        Literal["nearest", "guided"],
        Flag(
            _SHELTERS,
            "nearest|guided",
            "Everyone takes the quickest way, or follows signs round queues and past full shelters.",
        ),
    ] = "nearest"
    solver: Annotated[str, Flag(_SHELTERS, "NAME", "A solver from `evac-sink plugins`.")] = "auto"
    time_limit: Annotated[
        _Seconds | None,
        Flag(
            _SHELTERS,
            "DURATION",
            "Stop each search with the best plan so far, and its bounds. Default: none, or 60s for guided "
            "routes or too many plans to list.",
        ),
    ] = None

    deadline: Annotated[
        _Seconds | None, Flag(_FIGURES, "DURATION", "Count who is safe by this time, such as 20min.")
    ] = None
    delay: Annotated[_Seconds, Flag(_FIGURES, "DURATION", "The time that everyone takes to react.")] = 0.0
    alternatives: Annotated[
        _Whole, Field(ge=0, le=100), Flag(_FIGURES, "N", "How many other plans to list.")
    ] = 3
    apart: Annotated[_Number, Flag(_FIGURES, "METRES", "How far from each other alternatives must be.")] = (
        250.0
    )

    crs: Annotated[
        Any, Flag(_FILES, "CRS", "For inputs that declare none, or whose coordinates cannot be in theirs.")
    ] = None
    encoding: Annotated[
        Annotated[str, BeforeValidator(values.encoding)] | None,
        Flag(_FILES, "NAME", "For shapefiles and tables whose text is not UTF-8."),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None,
        Flag(_FILES, ".|,", "The decimal mark, for text such as 1.234 that reads two ways."),
    ] = None

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        walking, corridor = self.mode == "walk", self.start is not None
        about_hazard = [
            flag_name(name)
            for name in FLAGS
            if name.startswith("hazard_") and getattr(self, name) not in (None, ())
        ]
        for clash, message in (
            (corridor != (self.end is not None), "--start and --end go together"),
            ((self.table is None) != (self.table_key is None), "--table and --table-key go together"),
            (
                self.table is not None and len(self.people) != 1,
                "--table needs exactly one --people layer to be added to",
            ),
            (self.by and self.by_piece, "give --by or --by-piece, not both"),
            (self.by_piece and self.all_pieces, "give --by-piece or --all-pieces, not both"),
            (
                self.shelters == 0 and self.existing is None and not self.has_exits,
                "--shelters 0 needs --existing shelters, or the safe ground around a --hazard",
            ),
            (
                self.site_capacity is not None and self.site_area is not None,
                "give --site-capacity or --site-area, not both",
            ),
            (self.hazard is None and about_hazard, f"{' and '.join(about_hazard)} need(s) --hazard"),
            (
                self.objective == "caught" and self.hazard_time is None and self.deadline is None,
                "--objective caught needs a clock: --hazard-time, or --deadline",
            ),
            (
                self.until and self.hazard_time is None and self.deadline is None,
                "--until needs a clock to say who is safe: --hazard with --hazard-time, or --deadline",
            ),
            (
                self.at is not None and self.counts,
                "--at is compared with one number of shelters; drop --until, or the range in --shelters",
            ),
            (not walking and self.elevation is not None, "--elevation is for walking; drop it when driving"),
            (self.by and corridor, "--by cannot be used on one corridor; drop it, or --start and --end"),
            (walking and (self.occupancy or self.lanes), "--occupancy and --lanes need --mode drive"),
            (
                not walking and self.width,
                "--width is for walking; when driving, give --lanes or --road-capacity",
            ),
        ):
            if clash:
                raise ValueError(message)
        return self

    @property
    def goal(self) -> str:
        """The objective, given or not."""
        return self.objective or ("aggregate" if self.hazard_time is None else "caught")

    @property
    def counts(self) -> range | None:
        """The numbers of shelters to compare, or None for one plan."""
        if isinstance(self.shelters, range):
            return self.shelters
        if self.until is None:
            return None
        if self.shelters is None:
            return range(UNTIL_MOST_SHELTERS + 1)
        return range(self.shelters, self.shelters + 1)

    @property
    def has_exits(self) -> bool:
        return self.hazard is not None and self.destination == "safety"

    @property
    def stops_people(self) -> bool:
        """Whether there is a clock that catches people on their way. A deadline alone only counts them."""
        timed = self.hazard_time is not None or self.deadline is not None
        return self.goal == "caught" or (self.hazard is not None and timed)

    @property
    def waves(self) -> list[tuple[float, float]]:
        """When people set out, the delay included, and which share of them."""
        return [(self.delay + start_s, share) for start_s, share in self.departure or [(0.0, 1.0)] if share]

    @classmethod
    def parse(cls, given: Mapping[str, Any], *, typed: bool = False, dashes: bool = False) -> "Options":
        """Check options. `typed` ones come from a person, not from Python; `dashes` names them as flags."""
        for key in given:
            if key not in cls.model_fields:
                raise InputError(f'There is no option "{key}". {suggest(key, cls.model_fields, most=99)}')
        try:
            return cls.model_validate({k: v for k, v in given.items() if v is not None}, context=typed)
        except ValidationError as failure:
            error = failure.errors()[0]
            reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            if not error["loc"]:
                raise InputError(f"{reason[0].upper()}{reason[1:]}.") from None
            name = str(error["loc"][0])
            shown = f"is {repr(given[name])[:80]}: {reason}" if given.get(name) is not None else "is missing"
            raise InputError(f"{flag_name(name) if dashes else name} {shown}.") from None

    def file_names(self) -> Iterator[str]:
        """Yield the name of every input that is a file."""
        for name in FILE_OPTIONS:
            yield from (given for given in values.sources(getattr(self, name)) if isinstance(given, str))

    def command(self) -> str:
        """Return the command that repeats this run. A data frame stands as a file named after its option."""
        words = ["evac-sink", "solve" if self.at is None else "evaluate"]
        for name, flag in FLAGS.items():
            value = getattr(self, name)
            if value is None or (name not in FILE_OPTIONS and value == type(self).model_fields[name].default):
                continue
            for item in value if flag.repeats else [value]:
                text = _typed(name, flag, item)
                if name != "roads":
                    words.append(flag_name(name))
                if name == "roads" or flag.metavar is not None:
                    words.append(text)
        return shlex.join(words)


FLAGS = {
    name: next(m for m in field.metadata if isinstance(m, Flag))
    for name, field in Options.model_fields.items()
}
FILE_OPTIONS = tuple(name for name, flag in FLAGS.items() if flag.metavar == "FILE")


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def flag_help(name: str) -> str:
    """Return an option's help, with its default."""
    default = Options.model_fields[name].default
    shown = default and not isinstance(default, tuple) and name != "roads"
    return FLAGS[name].help + (f" Default: {str(default).removesuffix('.0')}." if shown else "")


def described_keywords() -> str:
    """List the options as the parameters of a docstring."""

    def described(name: str) -> str:
        text = re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", flag_help(name))
        return f"    {name}\n" + textwrap.fill(text, 100, initial_indent=" " * 8, subsequent_indent=" " * 8)

    return "\n".join(map(described, FLAGS)).lstrip()


def _typed(name: str, flag: Flag, value: Any) -> str:
    if flag.metavar == "FILE":
        return value if isinstance(value, str) else f"{name}.gpkg"
    if name == "departure":
        return ",".join(f"{_duration(start_s)}={100 * share:.12g}%" for start_s, share in value)
    if isinstance(value, range):
        return f"{value[0]}-{value[-1]}"
    if flag.metavar == "SHARE":
        return f"{100 * value:.12g}%"
    if isinstance(value, tuple):
        texts = [_typed(name, flag, item) for item in value]
        return "=".join(texts) if flag.metavar == "FIELD=VALUE" else ",".join(map(values.quoted, texts))
    if flag.metavar in ("DURATION", "WHEN") and not isinstance(value, str):
        return _duration(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f}min" if seconds % 60 == 0 else f"{seconds:f}".rstrip("0").rstrip(".") + "s"
