"""Every option, declared once. The command line, `locate()` and study files are all built from this."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from evac_sink.model.errors import InputError, suggest
from evac_sink.options import values
from evac_sink.options.clashes import first_clash
from evac_sink.options.spelling import flag_name, typed
from evac_sink.options.what_if import FILES, Future, Variant, futures_of, read_variants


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
_Sources = Annotated[tuple[Any, ...] | None, BeforeValidator(lambda value: values.sources(value) or None)]
_FieldOrNumber = Annotated[str | float, BeforeValidator(values.field_or_number)]
_Place = Annotated[tuple[float, float], BeforeValidator(values.lonlat)]
_Seconds = Annotated[float, BeforeValidator(values.seconds), Field(ge=0, le=1e9)]
_PEOPLE, _HAZARD, _ROADS, _TRAFFIC, _SHELTERS = "People", "Hazard", "Roads", "Traffic", "Shelters"
_FUTURES, _BUDGET, _FIGURES, _FILES = "Futures", "Budget", "Figures", "Reading files"


def _variants(given: Any, info: ValidationInfo) -> list[Variant]:
    def parse(option: str, value: Any) -> Any:
        name, key = ("closed", "one-closed") if option == "one_closed" else (option, option.replace("_", "-"))
        try:
            if value is None:
                raise ValueError("give a value")
            return _reader_of(name).validate_python(value, context=info.context)
        except ValueError as failure:
            reason = _reason(failure) if isinstance(failure, ValidationError) else failure
            raise ValueError(f"{key} cannot be {repr(value)[:80]}: {reason}") from None

    return read_variants(given, FLAGS, parse)


@cache
def _reader_of(name: str) -> TypeAdapter[Any]:
    field = Options.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata]
    return TypeAdapter(kind)


def _reason(failure: ValidationError) -> str:
    return failure.errors()[0]["msg"].removeprefix("Value error, ").replace("Input should", "it should")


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
    scenario_names: Annotated[
        tuple[str, ...],
        BeforeValidator(values.names),
        Flag(_PEOPLE, "A,B,...", "What to call each scenario. Default: its field, or else its file."),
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
        _Sources,
        Flag(
            _HAZARD,
            "FILE",
            "Polygons or a raster. Everywhere else is safe ground. Repeat it for tiles.",
            True,
        ),
    ] = None
    hazard_time: Annotated[
        Annotated[float | str, BeforeValidator(values.hazard_time)] | None,
        Flag(
            _HAZARD,
            "WHEN",
            "When it arrives: a duration, a field, or a raster's unit: seconds, minutes, hours.",
        ),
    ] = None
    hazard_frames: Annotated[
        Annotated[float | str, BeforeValidator(values.hazard_frames)] | None,
        Flag(
            _HAZARD,
            "WHEN",
            "For depths over time: the step (30s), the unit of the number in each name (seconds), or the "
            "date and time of the alarm.",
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
    min_safe_width: Annotated[
        float,
        BeforeValidator(values.width_m),
        Flag(_HAZARD, "METRES", "A narrower dry strip between two wet banks, such as a river, is not safe."),
    ] = 0.0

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
    closed: Annotated[
        _Sources,
        Flag(_ROADS, "FILE", "Close the roads where they touch these features. It may be repeated.", True),
    ] = None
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
        Annotated[Any, BeforeValidator(values.speeds)] | None,
        Flag(
            _TRAFFIC,
            "FIELD|NUMBER",
            "Metres per second, or with a unit; or a mix, as 0.6=25%,1.22=75% or 0.7-1.5. Default: 1.0 on "
            "foot, by road class when driving.",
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
        _Sources,
        Flag(_TRAFFIC, "FILE", "A raster of heights. Slopes slow walkers. Repeat it for tiles.", True),
    ] = None
    occupancy: Annotated[_Positive | None, Flag(_TRAFFIC, "NUMBER", "Persons per vehicle, when driving.")] = (
        None
    )
    lanes: Annotated[
        _FieldOrNumber | None,
        Flag(_TRAFFIC, "FIELD|NUMBER", "Lanes in both directions together, when driving."),
    ] = None
    junctions: Annotated[
        Literal["stop", "yield"],
        Flag(
            _TRAFFIC,
            "stop|yield",
            "Whether drivers stop at junctions, or give way or are marshalled. A default lane then carries "
            "at least 950 vehicles an hour.",
        ),
    ] = "stop"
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
        _Sources,
        Flag(
            _SHELTERS,
            "FILE",
            "Points or polygons to choose among. It may be repeated. Default: anywhere on the roads.",
            True,
        ),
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
            "Recommend the fewest shelters, or the least budget, to get this share of those who must leave "
            f"safe in every scenario, such as 99%. Without --shelters, it tries up to {UNTIL_MOST_SHELTERS}.",
        ),
    ] = None
    existing: Annotated[
        _Sources,
        Flag(_SHELTERS, "FILE", "Shelters that stay open beside the new ones. It may be repeated.", True),
    ] = None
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
            "Default: caught if the hazard has times, else aggregate.",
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

    what_if: Annotated[
        tuple[InstanceOf[Variant], ...],
        BeforeValidator(_variants),
        Flag(
            _FUTURES,
            "OPTION=A,B",
            "Other values that an unknown may have, such as speed=0.7,1.22, closed=FILE or one-closed=FILE. "
            "Repeat it. The plan then has the least regret over every combination.",
            True,
        ),
    ] = ()

    budget: Annotated[
        Annotated[tuple[float, ...], BeforeValidator(values.amounts)] | None,
        Flag(_BUDGET, "X[,Y,...]", "What may be spent, such as 6M. Several give a plan for each."),
    ] = None
    site_price: Annotated[
        _FieldOrNumber | None, Flag(_BUDGET, "FIELD|NUMBER", "The price of a new shelter.")
    ] = None
    retrofit: Annotated[
        _Source,
        Flag(_BUDGET, "FILE", "Bridges that can be made to last. Each cancels the closures that it touches."),
    ] = None
    new_roads: Annotated[
        _Source, Flag(_BUDGET, "FILE", "Paths and roads that can be built, or made wider.")
    ] = None
    road_price: Annotated[
        _FieldOrNumber | None, Flag(_BUDGET, "FIELD|NUMBER", "The price of each retrofit and new road.")
    ] = None
    built: Annotated[
        Annotated[tuple[str, ...], BeforeValidator(values.items)] | None,
        Flag(_BUDGET, "A,B,...", "The names of the retrofits and new roads in your own plan."),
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
    nodata: Annotated[
        tuple[str, ...],
        BeforeValidator(values.nodata),
        Flag(
            _FILES,
            "X|none",
            "A value that stands for no data in a raster, or none if a doubtful one is real.",
            True,
        ),
    ] = ()
    raster_unit: Annotated[
        tuple[Literal["m", "ft", "cm", "mm", "count", "per-km2", "per-ha", "per-m2", "per-mi2"], ...],
        BeforeValidator(values.raster_units),
        Flag(
            _FILES,
            "UNIT",
            "For a raster that states none. Heights: m, ft, cm. People: count, per-km2, per-ha.",
            True,
        ),
    ] = ()

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if clash := first_clash(self):
            raise ValueError(clash)
        futures_of([variant for variant in self.what_if if variant.option != "one_closed"])
        return self

    def in_future(self, future: Future) -> "Options":
        """Return the options of a run of its own. Closures are apart, since they add to --closed."""
        own = [variant for variant in future.variants.values() if variant and variant.assumption != "closed"]
        return self.model_copy(update={"what_if": ()} | {variant.option: variant.value for variant in own})

    @property
    def mixed_speeds(self) -> tuple[tuple[float, float], ...]:
        """Each speed with its share, slowest first; none if everyone has the same."""
        return self.speed if isinstance(self.speed, tuple) else ()

    @property
    def paces(self) -> list[tuple[float, float]]:
        """The same as factors on the times of the fastest, at whose speed the roads are read."""
        return [(self.mixed_speeds[-1][0] / speed, share) for speed, share in self.mixed_speeds] or [
            (1.0, 1.0)
        ]

    @property
    def has_works(self) -> bool:
        return self.retrofit is not None or self.new_roads is not None

    @property
    def is_given(self) -> bool:
        """Whether the user's own plan is to be scored."""
        return self.at is not None or self.built is not None

    @property
    def compares(self) -> bool:
        """Whether there is a plan for each of several numbers of shelters, or budgets, or a target."""
        return bool(self.counts or (self.budget and (len(self.budget) > 1 or self.until)))

    @property
    def goal(self) -> str:
        """The objective, given or not."""
        return self.objective or ("caught" if self._hazard_is_timed else "aggregate")

    @property
    def counts(self) -> range | None:
        """The numbers of shelters to compare, or None for one plan."""
        if isinstance(self.shelters, range):
            return self.shelters
        if self.until is None or self.budget:
            return None
        if self.shelters is None:
            return range(UNTIL_MOST_SHELTERS + 1)
        return range(self.shelters, self.shelters + 1)

    @property
    def has_parts(self) -> bool:
        return bool(self.by or self.by_piece)

    @property
    def has_exits(self) -> bool:
        return self.hazard is not None and self.destination == "safety"

    @property
    def has_clock(self) -> bool:
        """Whether anything says by when people must be safe."""
        return self._hazard_is_timed or self.deadline is not None

    @property
    def _hazard_is_timed(self) -> bool:
        return self.hazard_time is not None or self.hazard_frames is not None

    @property
    def may_have_own_clock(self) -> bool:
        """Whether the hazard could be NetCDF, whose frames come with their times."""
        known = re.compile(r"\.(tiff?|asc|shp|gpkg|(geo)?json|kml|fgb)(:.*)?$", re.IGNORECASE)
        return any(isinstance(given, str) and not known.search(given) for given in self.hazard or ())

    @property
    def clock_fault(self) -> str | None:
        """What needs a clock, if there is none."""
        if not self.has_clock and self.objective == "caught":
            return "--objective caught needs a clock: --hazard-time, --hazard-frames or --deadline"
        if not self.has_clock and self.until:
            return "--until needs a clock to say who is safe: --hazard-time, --hazard-frames or --deadline"
        return None

    @property
    def stops_people(self) -> bool:
        """Whether there is a clock that catches people on their way. A deadline alone only counts them."""
        return self.goal == "caught" or (self.hazard is not None and self.has_clock)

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
            error, reason = failure.errors()[0], _reason(failure)
            if not error["loc"]:
                raise InputError(f"{reason[0].upper()}{reason[1:]}.") from None
            name = str(error["loc"][0])
            if name == "what_if":
                raise InputError(f"{flag_name(name) if dashes else name}: {reason}.") from None
            shown = f"is {repr(given[name])[:80]}: {reason}" if given.get(name) is not None else "is missing"
            raise InputError(f"{flag_name(name) if dashes else name} {shown}.") from None

    def file_names(self) -> Iterator[str]:
        """Yield the name of every input that is a file."""
        for name in FILE_OPTIONS:
            yield from (given for given in values.sources(getattr(self, name)) if isinstance(given, str))
        for variant in self.what_if:
            yield from (
                (given for given in variant.value if isinstance(given, str))
                if variant.option in FILES
                else ()
            )

    def command(self) -> str:
        """Return the command that repeats this run. A data frame stands as a file named after its option."""
        words = ["evac-sink", "evaluate" if self.is_given else "solve"]
        for name, flag in FLAGS.items():
            value = getattr(self, name)
            if value is None or (name not in FILE_OPTIONS and value == type(self).model_fields[name].default):
                continue
            for item in value if flag.repeats else [value]:
                text = _typed_variant(item) if name == "what_if" else typed(name, flag.metavar, item)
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


def _typed_variant(variant: Variant) -> str:
    option, value = variant.option, variant.value
    if option in FILES:
        text = ",".join(values.quoted(typed(option, "FILE", source)) for source in value)
    else:
        text = typed(option, FLAGS[option].metavar, value)
        text = text if "=" in text else values.quoted(text)
    return f"{option.replace('_', '-')}={text}"
