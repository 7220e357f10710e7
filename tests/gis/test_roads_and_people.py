"""From lines and people to a network: the rules, and the traps of GIS libraries."""

import maps
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from maps import assert_same_answer, box, counts, layer, people, plan, roads, warned

import evac_sink
from evac_sink import InputError, PathNetwork

A, B, C = [(0, 0), (150, 0), (300, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)]


def test_the_map_gives_the_network_that_one_would_build_by_hand():
    weights = [[0, 1200, 300, 0, 0, 0, 40, 0], [0, 10, 150, 0, 700, 0, 1500, 0]]
    by_hand = PathNetwork([50, 200, 50, 150, 150, 200, 100], [2.6, 2.6, 2.6, 1.3, 1.3, 3.9, 3.9], weights)
    expected, result = evac_sink.solve(by_hand), plan()
    assert result.summary["network"] == {"vertices": 8, "edges": 7, "length_m": pytest.approx(900)}
    assert result.summary["max_regret"] == pytest.approx(expected.max_regret, rel=1e-6)
    (sink,) = expected.sinks
    along_m = (
        by_hand.lengths[: sink.vertex].sum()
        if sink.edge is None
        else by_hand.lengths[: sink.edge].sum() + sink.offset
    )
    assert maps.local_xy(result.summary["sinks"][0]) == pytest.approx(
        (min(along_m, 600), max(along_m - 600, 0)), abs=0.01
    )
    assert result.summary["walk_to_road"] == pytest.approx({"median_m": 10, "longest_m": 20}, abs=0.01)


@pytest.mark.parametrize("crs", [4326, 3857, 3067, "+proj=tmerc +lon_0=25 +units=us-ft +datum=WGS84"])
def test_any_crs_gives_the_same_answer_and_keeps_its_own(crs):
    result = plan(roads(crs=crs), people(crs=4326))
    assert_same_answer(result)
    assert result.sinks.crs == result.people.crs == roads(crs=crs).crs


def test_data_across_180_degrees():
    fiji = "+proj=aeqd +lon_0=179.997 +lat_0=-16.8 +datum=WGS84"
    blocks = people(crs=3460, local=fiji).buffer(15).to_crs(4326)
    result = plan(roads(crs=4326, local=fiji), people(crs=4326, local=fiji).set_geometry(blocks))
    assert_same_answer(result, local=fiji)


@pytest.mark.parametrize(
    ("lines", "capacity"),
    [
        ([A, B[::-1], C], None),
        ([A, [(300.4, 0.3), (600, 0)], [(600, 1e-9), (600, 300)]], None),
        ([[*A, (300.6, 0.2)], [(300, 0), (600.5, 0)], [(600, -0.6), (600, 300)]], None),
        ([[(0, 0), (305, 0)], B, C], None),
        ([A, B, C, B[::-1]], [2.6, 1.3, 3.9, 1.3]),
        ([A, B, C, [(300, 0), (400, 0), (410, 0), (600, 0)]], [2.6, 1.3, 3.9, 5.2]),
        ([A, B, C, [(150, 0), (150, 0.7)]], None),
        ([A, B, C, [(150, 40), (150, 140)]], None),
        ([A, B, C, None, "LINESTRING EMPTY", "LINESTRING (5 5, 5 5)", "POINT (1 1)"], None),
        (["LINESTRING Z (0 0 1, 300 0 9)", "LINESTRING Z (300 0 9.1, 600 0 0)", C], None),
        (
            [
                "MULTILINESTRING ((100 0, 300 0), (0 0, 100 0))",
                "GEOMETRYCOLLECTION (MULTILINESTRING ((300 0, 600 0)), POINT (1 1))",
                C,
            ],
            None,
        ),
    ],
    ids=[
        "reversed",
        "gaps",
        "overshoots",
        "overlap",
        "twice",
        "twice-unequal",
        "stub",
        "stray",
        "empty",
        "heights",
        "multipart",
    ],
)
def test_messy_drawing_gives_the_clean_answer(lines, capacity):
    result = plan(roads(lines, **{"capacity": capacity} if capacity else {}))
    assert result.summary["solver"] == "general"
    assert_same_answer(result, metres=1.5, rel=5e-3)


def test_a_multipart_line_is_not_bridged():
    result = plan(roads(["MULTILINESTRING ((0 0, 300 0), (400 0, 600 0, 600 300))"]))
    assert (counts(result), counts(result, "cut_off")) == ([40, 2200], [1500, 160])
    assert warned(result, "2 pieces")


@pytest.mark.parametrize(
    ("sides", "joined"),
    [
        ([[(150, 0), (150, 250)]], 250),
        ([[(200, 0.5), (200, 250)]], 250),
        ([[(200, -0.5), (200, 250)]], 250),
        ([[(200, 0.4), (200, 250)], [(200, -0.4), (200, -250)]], 500),
        ([[(200, 3), (200, 250)]], 0),
        ([[(200, -150), (200, 150)]], 0),
        ([[(200, -150), (200, 0), (200, 150)]], 0),
        ([[(150, -150), (150, 0), (150, 150)]], 300),
        ([[(0, 0), (0, 100), (100, 100), (100, 200), (0.3, 200), (0.3, 100.3)]], 500),
    ],
    ids=[
        "inner-vertex",
        "short-t",
        "long-t",
        "crossroads",
        "too-far",
        "bridge",
        "bridge-with-vertex",
        "shared-crossing",
        "lasso",
    ],
)
def test_what_joins(sides, joined):
    assert plan(roads([A, B, C, *sides])).summary["network"]["length_m"] == pytest.approx(900 + joined, abs=2)


@pytest.mark.parametrize(("bridge", "length_m"), [(None, 1200), ("yes", 900)])
def test_join_crossings_respects_bridges(bridge, length_m):
    crossed = roads([A, B, C, [(200, -150), (200, 150)]], bridge=[None, "no", None, bridge])
    assert plan(crossed, join_crossings=True).summary["network"]["length_m"] == pytest.approx(length_m)


def test_rings_and_parallel_roads_keep_their_own_lengths():
    lines = [
        [(0, 0), (100, 0)],
        [(0, 0), (0, 200), (100, 200), (100, 0)],
        [(100, 0), (200, 0), (200, -100), (100, 0)],
    ]
    result = plan(roads(lines), layer([(0, 0)], night=[26], day=[26]), sites=layer([(100, 0)]))
    assert sorted(result.roads["length_m"].round()) == [100, 341, 500]
    assert counts(result, "clearance_s")[0] == pytest.approx(110)


def test_people_by_a_junction_count_once_and_attach_there():
    result = plan(
        roads([A, B, [(300, 0), (300, 300)]]), layer([(300.5, -30), (300, 0)], night=[100, 1], day=[1, 1])
    )
    assert (counts(result), result.summary["network"]["vertices"]) == ([101, 2], 4)


def test_nearest_is_measured_in_metres_not_degrees():
    lines = [[(-300, 84), (300, 84), (300, -300), (111, -300)], [(111, -300), (111, 20)]]
    result = plan(roads(lines, crs=4326), layer([(0, 0)], crs=4326, night=[5], day=[5]))
    assert result.summary["walk_to_road"]["longest_m"] == pytest.approx(84, abs=0.1)


def test_everyone_is_accounted_for():
    crowd = layer(
        [(50, 10), (0, 5000), None, "POINT EMPTY", (2100, 0), "MULTIPOINT (50 5, 50 -9000)"],
        night=[1, 2, 4, 8, 16, 64],
        day=[99] * 6,
    )
    result = plan(roads([A, B, C, [(2000, 0), (2300, 0)]]), crowd)
    assert (counts(result)[0], counts(result, "left_out")[0], counts(result, "cut_off")[0]) == (33, 62, 16)
    assert result.people["status"].tolist() == [
        "attached",
        "too far",
        "no location",
        "no location",
        "cut off",
        "partly too far",
    ]
    assert "62 of 95 people in night" in str(result)
    assert warned(result, "--max-distance")


@pytest.mark.parametrize(
    ("shape", "spread", "points"),
    [
        (box(300, 0, 200), 100, 16),
        (box(300, 0, 200), 0, 1),
        (box(300, 0, 40), 100, 1),
        (box(300, 0, 200), 1, 400),
    ],
)
def test_polygons_are_spread(shape, spread, points):
    crowd = plan(people_layer=layer([shape], night=[800], day=[8]), spread=spread)._solved.posed.origins
    assert (len(crowd.xy), crowd.counts[0].sum()) == (points, pytest.approx(800))


def test_odd_polygons_keep_their_people():
    bow_tie, u_shape = (
        "POLYGON ((0 10, 400 410, 400 10, 0 410, 0 10))",
        "POLYGON ((0 -30, 0 30, 9 30, 9 -21, 51 -21, 51 30, 60 30, 60 -30, 0 -30))",
    )
    crowd = layer([bow_tie, u_shape, "POLYGON ((0 5, 9 5, 20 5, 0 5))"], night=[100, 10, 1], day=[1, 1, 1])
    posed = plan(people_layer=crowd)._solved.posed
    lon, lat = posed.graph.all_edges.roads.lines.plane.lonlat(posed.origins.xy).T
    x, y = maps.local_xy({"lon": lon, "lat": lat})
    of = posed.origins.feature
    assert posed.origins.counts[0].sum() == pytest.approx(111)
    assert (x[of == 0] < 200).sum() == (x[of == 0] > 200).sum() > 0
    assert shapely.from_wkt(u_shape).intersects(shapely.Point(x[of == 1][0], y[of == 1][0]))


def test_counts_on_the_roads_sit_at_the_middle_and_count_once():
    lines = roads(
        ["MULTILINESTRING ((0 0, 100 0), (100 0, 400 0))", [(400, 0), (600, 0)], [(600, 0), (400, 0)]],
        capacity=[2] * 3,
        night=[100, 7, 7],
    )
    result = evac_sink.locate(lines, population="night", road_capacity="capacity")
    assert (result.network.weights[0].round(6).tolist(), counts(result, "left_out")) == (
        [0, 25, 0, 75, 0, 7, 0],
        [7],
    )


def test_a_corridor_is_cut_out_of_streets():
    streets = roads([[(-90, 0), *A], B, C, [(150, 0), (150, 900), (600, 300)], [(600, 0), (900, 0)]])
    start, end = layer([(0, 30), (600, 300)], crs=4326).get_coordinates().to_numpy()
    assert_same_answer(plan(streets, start=start, end=end))
    with pytest.raises(InputError, match=r"--start is [\d,]+ m from the nearest road.*longitude first"):
        plan(streets, start=start[::-1], end=end)


def test_where_takes_values_of_one_field_together():
    streets = roads([A, B, C, [(150, 0), (150, 400)]], route=[1.0, 2.0, 2.0, 3.0])
    assert_same_answer(plan(streets, where=["ROUTE=1", "route=2.0", "name=côte road"]))
    with pytest.raises(InputError, match=r'"Coast Road".*Côte Road'):
        plan(streets, where={"name": "Coast Road"})


def test_closed_roads_cut_people_off_and_move_nobody_across():
    # The third person stands just west of the gap, but nearer to its eastern side than to the last junction.
    result = plan(closed=layer([(500, 0.4)]))
    assert (counts(result), counts(result, "cut_off")) == ([1500, 860], [40, 1500])
    assert warned(plan(closed=layer([(0, 500)])), "close nothing")


def test_by_field_and_by_piece_count_each_person_once():
    streets = roads(
        [A, [(300, 50), (600, 50), (600, 300)], [(0, 2000), (300, 2000)]], route=["west", "east", "far"]
    )
    crowd = layer(
        [(50, 10), (250, -20), (450, 45), (610, 200), (0, 9000)],
        night=[1200, 300, 0, 40, 5],
        day=[10, 150, 700, 1500, 5],
    )
    for options in ({"by": "route"}, {"by_piece": True}):
        result = plan(streets, crowd, **options)
        assert sorted(counts(part) for part in result) == [[40, 2200], [1500, 160]]
        assert (counts(result), counts(result, "left_out"), len(result.summary["skipped"])) == (
            [1540, 2360],
            [5, 5],
            1,
        )
        assert (len(result.sinks), len(result.people), result.sinks["plan"].nunique()) == (2, 5, 2)


def random_town(seed):
    """Lines on a coarse lattice, so that ties, doubles, overlaps, loops and T junctions abound."""
    rng = np.random.default_rng(seed)
    lines = [
        np.cumsum(rng.integers(-2, 3, (rng.integers(2, 5), 2)), axis=0) * 100.0
        for _ in range(rng.integers(2, 9))
    ]
    lines = [[tuple(point) for point in line + rng.choice([0, 0, 0.4], line.shape)] for line in lines] + [
        [(0, 0), (300, 0)]
    ]
    places = [*map(tuple, rng.integers(-6, 7, (8, 2)) * 50.0), (100, 0), box(0, 0, 150)]
    crowd = layer(places, night=rng.integers(1, 4, 10) * 33.3, day=rng.integers(0, 4, 10) * 70.7)
    return layer(lines, capacity=rng.choice([1.3, 2.6], len(lines))), crowd, rng


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 2**32), st.booleans())
def test_row_order_and_direction_never_change_the_answer(seed, join_crossings):
    streets, crowd, rng = random_town(seed)
    options = {"max_distance": 200, "join_crossings": join_crossings, "alternatives": 1}
    first = plan(streets, crowd, **options)
    turned = streets.set_geometry(
        np.where(rng.random(len(streets)) < 0.5, streets.reverse(), streets.geometry), crs=streets.crs
    )
    second = plan(turned.sample(frac=1, random_state=1), crowd.sample(frac=1, random_state=2), **options)
    for key in ("max_regret", "worst_t", "network"):
        assert first.summary[key] == second.summary[key]
    assert first.sinks[["lon", "lat"]].equals(second.sinks[["lon", "lat"]])
    assert np.add(counts(first), counts(first, "left_out")) == pytest.approx(
        crowd[["night", "day"]].sum().to_numpy()
    )
    assert first.roads.to_crs(maps.LOCAL).length.to_numpy() == pytest.approx(
        first.roads["length_m"].to_numpy(), abs=1e-3
    )
    assert first.people["people_day"].sum() == pytest.approx(counts(first)[1])


def test_people_on_roads_that_where_drops_are_left_out_and_copies_count_once():
    copy = [(600, 0), (450, 0), (300, 0)]
    lines = roads(
        [A, B, copy, C],
        night=[1, 20, 20, 300],
        used=["Yes", "yes", "YES", "no"],
        open=[True, True, True, None],
    )
    for where in ("used=yes", {"open": True}):
        result = evac_sink.locate(lines, population="night", where=where)
        assert (counts(result), counts(result, "left_out")) == ([21], [320])
        assert result.people["status"].tolist() == ["attached", "attached", "drawn twice", "not selected"]
