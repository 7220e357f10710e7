"""One grammar for durations and counts, in options and in fields."""

import datetime

import pytest
import shapely
from maps import counts, layer, plan

from evac_sink import InputError
from evac_sink.files.numbers import COUNT, parse_numbers
from evac_sink.options.declaration import Options

DURATIONS = {
    90: [
        "90s",
        "90 Sec.",
        "1.5min",
        "1,5min",
        "1,5 Minuten",
        "00:01:30",
        "0:01:30",
        "1min30s",
        "1 min 30 s",
        "PT1M30S",
    ],
    5400: ["1.5h", "1h30min", "1時間30分", "01:30:00", "0 days 01:30:00", "90分", "９０分"],
    1.5: ["1.500s", "00:00:01,5"],
    172_800: ["2 days", "P2D"],
}
CLASSES = {
    600: [
        "10-12 min",
        "10 min - 12 min",
        "10–12min",
        "10 to 12 minutes",
        "10～12分",
        "10分以上20分未満",
        "10min-1h",
    ],
    1800: [
        ">30 min",
        "30+ min",
        "30 min or more",
        "over 0.5h",
        "30分以上",
        "30-<60 min",
        "00:30:00-00:45:00",
    ],
    0: ["<5 min", "0-5 min", "under 5 minutes", "5分未満", "≤ 5min"],
}


def options(**given):
    return Options.parse({"roads": "r", **given}, typed=True, dashes=True)


def flat(table):
    return [(text, seconds) for seconds, texts in table.items() for text in texts]


def earliest_s(value, field="when", **more):
    zone = layer([shapely.box(-100, -100, 400, 100)], **{field: [value]})
    return plan(hazard=zone, hazard_time=field, shelters=0, **more).summary["hazard"]["earliest_s"]


@pytest.mark.parametrize(("text", "seconds"), flat(DURATIONS))
def test_an_option_takes_a_duration_as_people_type_it(text, seconds):
    assert options(delay=text).delay == options(hazard="h", hazard_time=text).hazard_time == seconds


@pytest.mark.parametrize(("text", "seconds"), flat(CLASSES))
def test_a_class_of_hazard_times_counts_as_its_earliest(text, seconds):
    assert options(hazard="h", hazard_time=text).hazard_time == seconds
    with pytest.raises(InputError, match="one duration"):
        options(delay=text)


def test_a_field_has_the_same_grammar():
    values = ["1,5min", "00:01:30", datetime.timedelta(seconds=90), "1.5-3 min", "1分30秒"]
    assert [earliest_s(value) for value in values] == [90] * 5
    assert [earliest_s("10-12", "time_min"), earliest_s(2, "Hours"), earliest_s("5", "到達時間(分)")] == [
        600,
        7200,
        300,
    ]


def test_a_class_from_zero_is_never_dry():
    assert earliest_s("0-5 min") == earliest_s("<5 min", hazard_zero="dry") == 0


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("01:30", "hours or minutes"),
        ("10-12", "no unit"),
        ("12-10 min", "not a time"),
        ("1,500 s", "--decimal"),
    ],
)
def test_a_field_that_reads_two_ways_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        earliest_s(value)


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("delay", "01:30", "hours or minutes"),
        ("delay", "1,500s", "decimals or thousands"),
        ("delay", "15m", "with its unit"),
        ("delay", "20", "with its unit"),
        ("delay", "5min,10min", "with its unit"),
        ("delay", "30s1min", "with its unit"),
        ("delay", "-5min", "with its unit"),
        ("delay", "", "with its unit"),
        ("departure", "5,10min", "Commas part"),
        ("departure", "1,5min=50%,3min=50%", "Commas part"),
        ("departure", "01:00-09:00", "hours or minutes"),
        ("departure", "1-9", "with its unit"),
        ("departure", ">5min", "both its ends"),
        ("departure", "1min=20%,2min=60%,3min=95%", "cumulative curve must end"),
    ],
)
def test_an_option_that_reads_two_ways_is_refused(option, text, message):
    with pytest.raises(InputError, match=f"--{option} .*{message}"):
        options(**{option: text})


def test_a_span_may_give_its_unit_once():
    assert options(departure="1-9min").waves == options(departure="00:01:00-00:09:00").waves
    assert [start_s for start_s, _ in options(departure="1 to 9 min").waves[::9]] == [84, 516]


def test_a_cumulative_curve_sends_each_rise_at_its_time():
    waves = options(departure="0s=0,60s=0.1,240s=65%,9min=1.0").waves
    assert waves == [(60, 0.1), (240, pytest.approx(0.55)), (540, pytest.approx(0.35))]
    assert options(departure="1min=50%,2min=50%").waves == [(60, 0.5), (120, 0.5)]


@pytest.mark.parametrize(
    "text", ["1,220人", "1220名", "約1,220人", "１，２２０人", "1 220 Personen", "1220 pers.", "0.122万人"]
)
def test_a_count_may_carry_its_counter(text):
    assert parse_numbers([text], COUNT).values.tolist() == [pytest.approx(1220)]


def test_a_count_in_an_option_has_the_same_grammar():
    assert counts(plan(population="1220人")) == [4 * 1220]
    assert plan(site_capacity="9,220人").summary["sinks"][0]["capacity"] == 9220
