"""From GeoDataFrames to a ranked table: python examples/rank_schools.py."""

from pathlib import Path

import geopandas

import evac_sink

HERE = Path(__file__).parent
roads, people, schools = (
    geopandas.read_file(HERE / name) for name in ("roads.shp", "people.shp", "schools.geojson")
)

large = schools[schools["places"] >= 7000]
plan = evac_sink.locate(
    roads, people=people, population=["night", "day", "summer"], width="width_m", sites=large
)

ranked = plan.candidates.sort_values("max_regret")
ranked["worst_loss_h"] = (ranked["max_regret"] / 3600).round()
print(ranked[["name", "places", "worst_loss_h", "regret_is"]].to_string(index=False))
