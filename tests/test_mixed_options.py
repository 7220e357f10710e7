"""Small random towns with random mixes of options, since most faults lie where two features meet.

A run is refused for a reason that is checked here, or else all its figures agree.
Add each new option to `Town`. EVAC_SINK_TOWNS=2000 draws that many.
"""

import json
import os
import re
from itertools import combinations, pairwise

import geopandas
import numpy as np
import pytest
import shapely
from maps import box, counts, layer, raster

import evac_sink
from evac_sink import registry
from evac_sink.report.view import cases
from evac_sink.report.words.phrases import people as rounded

SEEDS = range(int(os.environ.get("EVAC_SINK_TOWNS", "40")))
SIDE, BLOCK_M, NAMES = 4, 200, ["night", "out"]
CLOCKS = ("hazard_time", "hazard_frames", "deadline")


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-5)


class Town:
    """A grid with gaps, and an island. The hazard comes from the west."""

    def __init__(self, seed, folder):
        self.rng, self.folder = np.random.default_rng(seed), folder
        self.roads, self.people = self._roads(), layer(self.points(8), **self._counts(8))
        self.options = {"people": self.people, "population": NAMES, "road_capacity": "cap", "alternatives": 1}
        for part in (self._hazard, self._travel, self._shelters, self._futures, self._budget, self._rarer):
            self.options |= part()

    def maybe(self, chance, **options):
        return options if self.rng.random() < chance else {}

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def points(self, count):
        return [tuple(xy) for xy in self.rng.uniform(-80, SIDE * BLOCK_M - 120, (count, 2))]

    def places(self, count):
        return layer(self.points(count), holds=self.rng.integers(100, 1500, count))

    def _counts(self, count):
        return {
            name: self.rng.integers(1, 300, count) * (self.rng.random(count) < 0.8) + (np.arange(count) == 0)
            for name in NAMES
        }

    def _roads(self):
        rng = self.rng
        xy = np.stack(np.meshgrid(*[range(SIDE)] * 2), -1) * BLOCK_M + rng.uniform(-40, 40, (SIDE, SIDE, 2))
        rows = [*xy, *xy.transpose(1, 0, 2)] if rng.random() < 0.8 else xy[1:2]
        lines = [[tuple(a), tuple(b)] for row in rows for a, b in pairwise(row)]
        lines = [line for line in lines if len(lines) < SIDE or rng.random() < 0.85]
        lines += [[(-70, 100), (-70, 400)]] * (rng.random() < 0.3)
        return layer(
            lines,
            cap=rng.choice([0.3, 1, 3], len(lines)),
            bridge=rng.choice(["no", "yes"], len(lines), p=[0.85, 0.15]),
            oneway=rng.choice(["no", "yes"], len(lines), p=[0.9, 0.1]),
            ward=["north" if line[0][1] > 300 else "south" for line in lines],
        )

    def _hazard(self):
        options, east = self.maybe(0.3, deadline=self.pick(300, 600, 1500)), self.pick(350, 500, 900)
        if self.rng.random() < 0.75:
            if self.rng.random() < 0.5:
                zone = [shapely.box(-300, -300, 150, 900), shapely.box(self.pick(150, 210), -300, east, 900)]
                options |= {"hazard": layer(zone, at_s=[self.pick(150, 400), 600]), "hazard_time": "at_s"}
            else:
                x_m = np.arange(-275, 1200, 50)
                cells = np.where((x_m < east) & (x_m != self.pick(0, 225)), 400 + x_m, -1)
                options |= self._wave(cells)
            options |= self.maybe(0.15, hazard_time=None, hazard_frames=None) | self.maybe(
                0.25, destination="shelter"
            )
            options |= self.maybe(0.3, min_safe_width=100)
        timed = any(options.get(key) for key in CLOCKS)
        options["objective"] = self.pick("aggregate", "clearance", *["caught"] * 3 * bool(timed))
        return options | self.maybe(0.5, delay=60) | self.maybe(0.4, departure="0s=30%,2min=70%")

    def _wave(self, seconds):
        """Write times whole, with an undeclared mask, or as tiles; or write depths over time."""
        form, about = (
            self.pick("whole", "masked", "tiles", "frames"),
            {"rows": 41, "cell_m": 50, "west": -300},
        )
        if form == "frames":
            depths = [np.tile((seconds >= 0) & (seconds <= t), (41, 1)) for t in range(0, 1400, 100)]
            return {"hazard": raster(self.folder / "run.tif", depths, **about), "hazard_frames": "100s"}
        if form == "masked":
            file = raster(self.folder / "wave.tif", np.where(seconds < 0, 9999, seconds), **about)
            return {"hazard": file, "hazard_time": "seconds", "nodata": 9999}
        cuts = [0, 12, 30] if form == "tiles" else [0, 30]
        files = [
            raster(
                self.folder / f"wave{first}.tif", seconds[first:stop], **about | {"west": 50 * first - 300}
            )
            for first, stop in pairwise(cuts)
        ]
        return {"hazard": files, "hazard_time": "seconds"}

    def _travel(self):
        options = self.maybe(0.2, mode="drive", speed=3) | self.maybe(0.2, max_distance=70)
        if "mode" in options:
            options |= {"occupancy": 3} | self.maybe(0.5, junctions="yield", road_capacity=None)
        if "mode" not in options and self.rng.random() < 0.25:
            heights = self.rng.uniform(0, 25, 15)
            options["elevation"] = raster(self.folder / "ground.tif", heights, rows=21, west=-300)
            options |= self.maybe(0.5, raster_unit="ft")
        options |= self.maybe(0.2, closed=layer([[(300, -100), (300, self.pick(300, 900))]]))
        options |= self.pick({}, {}, {}, {"by": "ward"}, {"by_piece": True}, {"all_pieces": True})
        return options | self.maybe(0.15, within=layer([shapely.box(-100, -100, 700, 500)]))

    def _shelters(self):
        timed = any(self.options.get(key) for key in CLOCKS)
        options = self.maybe(0.6, sites=self.places(3)) | self.maybe(
            0.4, existing=[self.places(1) for _ in range(self.pick(1, 2))]
        )
        options |= self.maybe(0.4, site_capacity="holds" if "sites" in options else 900)
        options |= self.maybe(0.15, routes="guided", time_limit=0.1) | self.maybe(0.2, listed_only=True)
        asked = [{}, {"shelters": 2}, {"at": self.places(self.pick(1, 2))}, {"shelters": "0-2"}]
        asked += [{"shelters": "0-2", "until": 0.9}] * bool(timed)
        is_open = "existing" in options or ("hazard" in self.options and "destination" not in self.options)
        return options | self.pick(*asked, *[{"shelters": 0}] * is_open)

    def bridges(self):
        roads = self.roads.iloc[self.rng.permutation(len(self.roads))[:2]]
        return roads.set_geometry(roads.interpolate(0.5, normalized=True))[["geometry"]].assign(price=[1, 2])

    def _futures(self):
        unknowns = self.maybe(0.2, speed=[0.6]) | self.maybe(0.15, delay=[200]) | self.maybe(0.1, scale=[1.5])
        unknowns |= self.maybe(0.2, one_closed=self.bridges())
        if isinstance(self.options.get("hazard"), geopandas.GeoDataFrame):
            unknowns |= self.maybe(0.4, hazard=[layer([shapely.box(-300, -300, 420, 500)], at_s=[300])])
            if "hazard" in unknowns and self.rng.random() < 0.5:  # A first wave that few stand in, or none.
                self.options["hazard"] = layer([shapely.box(-300, -300, 50, 150)], at_s=[400])
        return {"what_if": unknowns} | self.maybe(
            0.25 * ("mode" not in self.options), speed="0.6=25%,1.3=75%"
        )

    def _budget(self):
        if self.rng.random() < 0.5 or self.options.get("by") or self.options.get("by_piece"):
            return {}
        bridges, corner = self.bridges(), shapely.get_coordinates(self.roads.geometry)[0]
        path = geopandas.GeoDataFrame(
            {"price": [2], "cap": [2]},
            geometry=[shapely.LineString([corner, np.add(corner, [1100, -90])])],
            crs=self.roads.crs,
        )
        options = {
            "budget": 4 if "at" in self.options else self.pick(4, "2,6"),
            "shelters": self.pick(None, 1),
            "site_price": 3,
        }
        works = self.maybe(0.6, retrofit=bridges, closed=bridges) | self.maybe(0.5, new_roads=path)
        return options | works | ({"road_price": "price"} if works else {})

    def _rarer(self):
        """Draw the options that few runs give."""
        given, unknowns = self.options, self.options["what_if"]
        unknowns |= self.maybe(0.1, departure=["1min-5min"]) | self.maybe(0.1, closed=[self.bridges()])
        unknowns |= self.maybe(0.1, road_capacity=[0.5])
        unknowns |= self.maybe(
            0.3 * ("mode" in given), junctions=["yield" if "junctions" not in given else "stop"]
        )
        unknowns |= self.maybe(0.2 * (given.get("hazard_time") == "at_s"), hazard_time=[200])
        unknowns |= self.maybe(0.3 * bool(given.get("hazard_frames")), hazard_above=[0.5])
        options = self.maybe(0.15, avoid=layer([shapely.box(-300, -300, 250, 350)]))
        if given.get("budget") == 4 and "retrofit" in given and "until" not in given:
            options |= self.maybe(0.4, retrofit=given["retrofit"].assign(name=["A", "B"]), built=["B"])
        return options

    def plan(self, **changes):
        return evac_sink.locate(self.roads, **self.options | changes)


#: What a refusal says, and the options that take that cause away. A true reason goes with its cause.
REFUSALS = {
    r"sites? can be used": {"sites": None, "site_capacity": None, "all_pieces": True, "by_piece": False},
    "is no existing shelter to score": {"shelters": 1},
    "cannot be scored|has no new shelter on these roads|no way to the shelters in --at": {"at": None},
    "only what --built names": {"built": None},
    "leave nobody a way to a site": {"objective": "caught", "deadline": 600},
    "within --max-distance|Nobody is within reach": {"max_distance": None, "closed": None},
    "Nobody stands in the zone|It is dry|misses the roads": {
        "hazard": layer([box(0, 0, 900)]),
        "hazard_time": 600,
        "hazard_frames": None,
    },
    "has 14 bands": {"hazard_frames": "100s"},
    "touches no road in use|joins nothing": {
        "built": None,
        "retrofit": None,
        "new_roads": None,
        "road_price": None,
    },
    "Nobody stands inside|Nobody in the study": {"within": None, "by": None, "by_piece": False},
}
#: Only a search can find these out.
AFTER_SOLVING = {
    "within its capacity|too few places|would be overfilled": {"site_capacity": None},
    "lets everyone reach|gives everyone a place": {"objective": "caught", "deadline": 600},
}


def assert_true_reason(town, error, has_solved):
    is_one_of_many = re.match("No part|No number", error)
    reasons = AFTER_SOLVING | ({} if has_solved and not is_one_of_many else REFUSALS)
    words = next((words for words in reasons if re.search(words, error)), None)
    assert words, error
    try:
        town.plan(**reasons[words])
    except evac_sink.InputError as other:
        assert not re.search(words, str(other)), error


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_is_refused_for_a_true_reason_or_agrees_with_itself(seed, tmp_path, monkeypatch):
    town, solved, solve = Town(seed, tmp_path), [], registry.Registry.solve
    monkeypatch.setattr(registry.Registry, "solve", lambda *given: solved.append(1) or solve(*given))
    try:
        result = town.plan()
    except evac_sink.InputError as error:
        assert_true_reason(town, str(error), bool(solved))
        return
    heads_add_up(town, result)
    for plan in getattr(result, "plans", [result]):
        figures_agree(plan)
        text_agrees(plan)
    if not hasattr(result, "plans"):
        three_ways_agree(town)
    every_output_is_written(result, tmp_path, picture=seed % 8 == 0, by_car="mode" in town.options)


def heads_add_up(town, result):
    for name, scenario in zip(NAMES, result.summary["scenarios"], strict=True):
        kinds = [scenario[key] for key in ("people", "left_out", "outside", "already_safe")]
        assert sum(kinds) == close(town.people[name].sum())
        assert result.people[f"people_{name}"].sum() == close(scenario["people"])
        assert result.people[f"left_{name}{'_' * (name == 'out')}"].sum() == close(scenario["left_out"])
        if scenario["caught"] is not None:
            assert result.people[f"caught_{name}"].sum() == close(scenario["caught"])


def figures_agree(plan):
    summary = plan.summary
    ends = [*summary["sinks"], *summary["exits"]]
    assert summary["lower_bound"] <= summary["max_regret"] * (1 + 1e-6) + 1e-6 or "best" in summary
    for future in summary["futures"] or ():
        assert future["max_regret"] <= summary["upper_bound"] * (1 + 1e-6) + 1e-6
        for scenario in future["scenarios"] if summary["objective"] == "caught" else ():
            assert scenario["cost"] == close(scenario["caught"])
    if summary["budget"] is not None:
        items = [*(sink for sink in summary["sinks"] if not sink["existing"]), *summary["improvements"]]
        assert summary["price"] == close(sum(item["price"] for item in items))
        assert summary["price"] <= summary["budget"] or "best" in summary
        assert sum(plan.improvements.get("chosen", [])) == len(summary["improvements"])
    for name, scenario in zip(NAMES, summary["scenarios"], strict=True):
        people, caught, times = scenario["people"], scenario["caught"], scenario["door_to_door"]
        assert sum(end["load"][name] for end in ends) + scenario["no_way_out"] == close(people)
        assert sum(rows[f"load_{name}"].sum() for rows in (plan.sinks, plan.exits) if len(rows)) == close(
            people - scenario["no_way_out"]
        )
        for end in ends:
            assert end["arrivals"][name] <= end["load"][name] + 1e-6
            assert end["arrivals"][name] - end["turned_away"][name] <= (end.get("capacity") or np.inf) + 1e-2
        if caught is not None:
            assert sum(end["saved"][name] for end in ends) == close(people - caught)
            assert all(e["saved"][name] <= e["arrivals"][name] - e["turned_away"][name] + 1e-2 for e in ends)
            must_leave = people + scenario["left_out"]
            assert times["evacuated_share"] == close((people - caught) / must_leave if must_leave else 1)
        if summary["objective"] == "caught":
            assert scenario["cost"] == close(caught)
        if scenario["ideal_cost"] is not None and not any(any(e["turned_away"].values()) for e in ends):
            assert scenario["ideal_cost"] <= scenario["cost"]
    if until := summary.get("until"):
        least = min(scenario["door_to_door"]["evacuated_share"] for scenario in cases(summary))
        assert until["reached"] == (least >= 0.9 - 1e-9)
    roads = shapely.union_all(plan.roads.geometry.to_numpy())
    assert all(roads.distance(sign) < 0.1 for sign in plan.signs.geometry)


def text_agrees(plan):
    summary, said = plan.summary, " ".join(str(plan).split())
    today = summary.get("existing_only", summary)["scenarios"]
    if found := re.search(r"Today (\S+) of the (\S+) people", said):
        worst = max(today, key=lambda scenario: scenario["caught"])
        assert found[1] == (rounded(worst["caught"]) if worst["caught"] > 1e-6 else "none")
    is_full = any(any(sink["turned_away"].values()) for sink in summary["sinks"])
    assert any("overfilled:" in own and "In the future" not in own for own in summary["warnings"]) == is_full


def three_ways_agree(town):
    """The same shelters give the same figures as your own, as the only sites, and as existing ones."""
    own, found = town.places(2), []
    usual = dict.fromkeys(("sites", "existing", "at", "until", "routes", "time_limit")) | {"all_pieces": True}
    usual |= dict.fromkeys(("budget", "site_price", "retrofit", "new_roads", "road_price", "built"))
    for way in ({"at": own, "shelters": 2}, {"sites": own, "shelters": 2}, {"existing": own, "shelters": 0}):
        try:
            summary = town.plan(**usual | way).summary
        except evac_sink.InputError:
            continue
        is_partial = any("could reach the shelters in --at" in own for own in summary["warnings"])
        if len(summary["sinks"]) == 2 and not is_partial:
            keys = ("people", "caught", "cost", "mean_s", "clearance_s")
            found.append([scenario[key] or 0 for scenario in summary["scenarios"] for key in keys])
    assert found == [close(found[0]) for _ in found]


def every_output_is_written(result, folder, picture, by_car):
    outputs = evac_sink.Outputs(
        folder / "plan.gpkg", folder / "plan.html", folder / "plan.png" if picture else None
    )
    result.save(outputs)
    if by_car:
        cars, own = result.to_sumo(folder / "cars"), getattr(result, "plans", [result])
        cases = [
            case for plan in own for case in plan.summary["scenarios"] if case["name"] == cars["scenario"]
        ]
        moving = sum(case["people"] - case["no_way_out"] for case in cases)
        for plan in own:  # Where no open road reaches a shelter, its people live there and need no car.
            streets = shapely.union_all(plan.roads.to_crs(4326).geometry.to_numpy())
            for end in (*plan.summary["sinks"], *plan.summary["exits"]):
                if not streets.dwithin(shapely.Point(end["lon"], end["lat"]), 1e-6):
                    moving -= end["load"][cars["scenario"]]
        assert cars["cars"] == pytest.approx(moving / 3, abs=0.51 * len(own))
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary
    assert len(geopandas.read_file(outputs.layers, layer="people")) == len(result.people)
    assert all(path.stat().st_size for path in (outputs.report, outputs.plot) if path)


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_a_budget_over_futures_has_the_regret_that_plain_runs_give(seed, tmp_path):
    """Each plan is run by itself in each future: its sites as existing ones, and its bridges left open."""
    town = Town(seed, tmp_path)
    sites, bridges = town.places(2).assign(name=["A", "B"]), town.bridges().assign(name=["C", "D"])
    prices, existing = {"A": 3, "B": 3, "C": 1, "D": 2}, town.options.get("existing", [])
    # Slopes are sampled at every vertex, so a site's gate moves them even if it is not built.
    kept = {"people", "population", "road_capacity", "mode", "speed", "occupancy", "junctions", "delay"}
    kept |= {"departure", "destination", "min_safe_width", "within", "nodata", "existing", "hazard", *CLOCKS}
    for hazard in town.options["what_if"].get("hazard", ()):  # The first may reach nobody.
        town.options["hazard"] = hazard
    town.options = {key: value for key, value in town.options.items() if key in kept}
    town.options |= {"deadline": 900, "objective": "caught", "listed_only": True, "all_pieces": True}
    town.options["existing"] = existing = existing or [town.places(1)]

    def caught(plan, scale, have_fallen):
        built, fallen = sites[sites["name"].isin(plan)], bridges[~bridges["name"].isin(plan)]
        changes = {"existing": [*existing, *[built] * bool(len(built))], "scale": scale}
        changes |= {"closed": fallen} if have_fallen and len(fallen) else {}
        return counts(town.plan(shelters=0, site_capacity="holds", **changes), "caught")

    works = {"retrofit": bridges, "road_price": "price", "what_if": {"closed": [bridges], "scale": [2]}}
    summary = town.plan(budget=3, sites=sites, site_price=3, site_capacity="holds", **works).summary
    plans = [own for n in range(3) for own in combinations(prices, n) if sum(map(prices.get, own)) <= 3]
    futures = [(own["values"]["scale"] or 1, bool(own["values"]["closed"])) for own in summary["futures"]]
    tolls = np.array([[caught(plan, *future) for future in futures] for plan in plans])
    bought = [own["name"] for own in summary["sinks"] + summary["improvements"] if not own.get("existing")]
    chosen, regrets = plans.index(tuple(sorted(bought))), (tolls - tolls.min(axis=0)).max(axis=(1, 2))
    found = [[scenario["caught"] for scenario in own["scenarios"]] for own in summary["futures"]]
    assert np.array(found) == close(tolls[chosen])
    assert [summary["max_regret"], regrets[chosen]] == close([regrets.min()] * 2)
