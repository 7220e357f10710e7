"""Options that do not fit together."""

from typing import TYPE_CHECKING, Any

from evac_sink.options.spelling import flag_name
from evac_sink.options.what_if import Future

if TYPE_CHECKING:
    from evac_sink.options.declaration import Options


def first_clash(options: "Options") -> str | None:
    """Say what is wrong with the run's own options, or with any that --what-if puts in their place."""
    if clash := next((message for holds, message in _clashes(options) if holds), None):
        return clash
    for variant in options.what_if:
        changed = options.in_future(Future({variant.assumption: variant}))
        if variant.option.startswith("hazard") and (
            options.hazard is None
            or changed.goal != options.goal
            or changed.stops_people != options.stops_people
        ):
            return f"--what-if {variant.assumption} needs the run's own {flag_name(variant.option)} too"
        if clash := first_clash(changed):
            return f"with --what-if {variant.assumption}={variant.given}, {clash}"
    return None


def _clashes(options: "Options") -> list[tuple[Any, str | None]]:
    walking, corridor = options.mode == "walk", options.start is not None
    about_hazard = [
        flag_name(name)
        for name in type(options).model_fields
        if name.startswith("hazard_") and getattr(options, name) not in (None, ())
    ]
    return [
        (corridor != (options.end is not None), "--start and --end go together"),
        ((options.table is None) != (options.table_key is None), "--table and --table-key go together"),
        (
            options.table is not None and len(options.people) != 1,
            "--table needs exactly one --people layer to be added to",
        ),
        (options.by and options.by_piece, "give --by or --by-piece, not both"),
        (options.by_piece and options.all_pieces, "give --by-piece or --all-pieces, not both"),
        (
            options.shelters == 0
            and options.existing is None
            and not options.has_exits
            and not options.has_works,
            "--shelters 0 needs --existing shelters, or the safe ground around a --hazard",
        ),
        (
            options.site_capacity is not None and options.site_area is not None,
            "give --site-capacity or --site-area, not both",
        ),
        (
            options.hazard is None and about_hazard,
            f"{' and '.join(about_hazard)} need{'s' * (len(about_hazard) == 1)} --hazard",
        ),
        (options.clock_fault and not options.may_have_own_clock, options.clock_fault),
        (
            options.hazard_frames is not None
            and (options.hazard_time is not None or options.hazard_zero == "dry"),
            "--hazard-frames gives the hazard its times; drop --hazard-time and --hazard-zero",
        ),
        (
            options.is_given and options.counts,
            "--at is compared with one number of shelters; drop --until, or the range in --shelters",
        ),
        (not walking and options.elevation is not None, "--elevation is for walking; drop it when driving"),
        (options.by and corridor, "--by cannot be used on one corridor; drop it, or --start and --end"),
        (walking and (options.occupancy or options.lanes), "--occupancy and --lanes need --mode drive"),
        (walking and options.junctions != "stop", "--junctions needs --mode drive"),
        (
            not walking and options.width,
            "--width is for walking; when driving, give --lanes or --road-capacity",
        ),
        (options.mixed_speeds and not walking, "mixed speeds in --speed are for walking"),
        (
            options.mixed_speeds and options.access_speed,
            "mixed speeds hold off the road too; drop --access-speed",
        ),
        *_of_budgets(options),
    ]


def _of_budgets(options: "Options") -> list[tuple[Any, str]]:
    priced = ("site_price", "retrofit", "new_roads", "road_price", "built")
    given = [flag_name(name) for name in priced if getattr(options, name) is not None]
    if options.budget is None:
        return [(given, f"{' and '.join(given)} need{'s' * (len(given) == 1)} --budget")]
    return [
        (
            options.site_price is None and not options.has_works,
            "--budget needs something to buy: give --site-price, --retrofit or --new-roads",
        ),
        (options.has_works and options.road_price is None, "--retrofit and --new-roads need --road-price"),
        (
            not options.has_works and (options.road_price is not None or options.built is not None),
            "--road-price and --built need --retrofit or --new-roads",
        ),
        (options.has_parts, "one --budget cannot be shared among plans; drop --by or --by-piece"),
        (
            isinstance(options.shelters, range),
            "with --budget, --shelters is the most to build; give one number",
        ),
        (
            options.is_given and options.compares,
            "your own plan is compared with those of one --budget; drop the others, and --until",
        ),
    ]
