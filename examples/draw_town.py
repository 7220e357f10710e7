"""Draw Gull Haven, an invented town on a west-facing coast: python examples/draw_town.py [FOLDER]."""

import sys
from itertools import pairwise
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely
from shapely import LineString, Point, Polygon

CRS = "EPSG:32610"
ORIGIN_M = (405_000, 4_960_000)
BLOCK_M = 200
AVENUES = ["Shore Road", "Market Street", "Chapel Street", "Orchard Street", "Mill Street", "Ridge Road"]
STREETS = [
    "Dune",
    "Heron",
    "Alder",
    "Cedar",
    "Harbour",
    "Anchor",
    "Cannery",
    "Ferry",
    None,
    "Spit",
    "Tern",
    "Beacon",
]
RIVER_ROW = STREETS.index(None)
CELL_M, GRID_CELLS, GRID_CORNER_M = 25, (124, 92), (ORIGIN_M[0] - 600, ORIGIN_M[1] + 2700)


def place(column: float, row: float) -> tuple[float, float]:
    """Turn grid steps into metres. The streets bend with the bay, less so inland."""
    bay_m = 190 * np.sin(np.pi * row / 11) * (1 - column / 9)
    return round(ORIGIN_M[0] + 1.2 * BLOCK_M * column + bay_m, 1), round(
        ORIGIN_M[1] + BLOCK_M * row + 14 * column, 1
    )


def line(start: tuple[float, float], end: tuple[float, float]) -> LineString:
    return LineString([place(*point) for point in np.linspace(start, end, 4)])


def area(left: float, bottom: float, right: float, top: float) -> Polygon:
    corners = shapely.segmentize(shapely.box(left, bottom, right, top), 1).exterior.coords
    return Polygon([place(*corner) for corner in corners])


def columns_in(row: int) -> int:
    return 3 if row > RIVER_ROW else 4 if row == 0 else len(AVENUES)


def roads() -> list[dict[str, object]]:
    drawn = []
    rows = [row for row, name in enumerate(STREETS) if name]
    for column, avenue in enumerate(AVENUES):
        kind, width_m = {0: ("primary", 3.0), 5: ("tertiary", 2.5)}.get(column, ("residential", 2.0))
        for south, north in pairwise(row for row in rows if column < columns_in(row)):
            shape = line((column, south), (column, north))
            if north - south == 1:
                drawn.append((avenue, kind, width_m, "shore" if column == 0 else "", shape))
            elif column == 0:
                drawn.append(("Gull River Bridge", kind, 1.5, "shore", shape))
    for row in rows:
        kind, width_m = ("secondary", 3.0) if STREETS[row] == "Harbour" else ("residential", 1.5)
        name = f"{STREETS[row]} {'Road' if kind == 'secondary' else 'Lane'}"
        drawn += [(name, kind, width_m, "", line((c, row), (c + 1, row))) for c in range(columns_in(row) - 1)]
    return [
        dict(zip(("name", "highway", "width_m", "route", "geometry"), road, strict=True)) for road in drawn
    ]


def people() -> list[dict[str, object]]:
    rng, drawn = np.random.default_rng(7), []
    for row in [*range(RIVER_ROW - 1), RIVER_ROW + 1, RIVER_ROW + 2]:
        for column in range(min(columns_in(row), columns_in(row + 1)) - 1):
            works = column < 2 and 4 <= row < RIVER_ROW
            homes = int(rng.integers(15, 40) if works else rng.integers(70, 130) * (2.4 if row < 3 else 0.8))
            jobs = int(rng.integers(450, 750)) if works else 0
            counts = (homes, homes // 4 + jobs, homes // 3 + jobs // 2)
            drawn.append(
                (
                    "workplaces" if works else "homes",
                    *counts,
                    area(column + 0.1, row + 0.1, column + 0.9, row + 0.9),
                )
            )
    drawn.append(("beach", 0, 150, 2600, area(-0.9, 0.3, -0.15, 4.5)))
    drawn.append(("beach", 0, 60, 700, area(-0.9, 9.2, -0.15, 10.8)))
    return [dict(zip(("use", "night", "day", "summer", "geometry"), zone, strict=True)) for zone in drawn]


def rasters(flood: Polygon) -> dict[str, np.ndarray]:
    """Return the ground's height, and the minutes in which a wave that slows as it climbs reaches it."""
    rows, columns = np.indices(GRID_CELLS) + 0.5
    x, y = GRID_CORNER_M[0] + CELL_M * columns, GRID_CORNER_M[1] - CELL_M * rows
    points = shapely.points(x, y)
    inland_m = shapely.distance(LineString([place(-1.6, row) for row in range(-3, 15)]), points)
    beyond_m = shapely.distance(flood, points)
    height_m = 0.006 * inland_m + 38 * (1 - np.exp(-((beyond_m / 420) ** 2)))
    minutes = np.round(2 * (15 + inland_m / 260)) / 2
    return {"terrain.tif": height_m.round(1), "wave.tif": np.where(beyond_m == 0, minutes, -1)}


def main(folder: Path) -> None:
    schools = [
        ("Seaview Primary", 2500, 0.85, 3.5),
        ("Alder Middle School", 8000, 3.15, 2.5),
        ("Cedar High School", 8000, 2.15, 3.5),
        ("Harbour Academy", 8000, 2.15, 4.5),
        ("Cannery Primary", 3000, 2.15, 6.5),
        ("Ridge College", 9000, 5.2, 4.5),
        ("Orchard Primary", 2500, 4.15, 1.5),
    ]
    flood = [
        (-1.6, -0.4),
        (1.3, -0.4),
        (1.6, 2),
        (1.2, 4),
        (1.7, 6.5),
        (3.5, 7.5),
        (5.5, 7.8),
        (5.5, 8.3),
        (2.6, 8.8),
        (1.5, 9.6),
        (1.3, 11.4),
        (-1.6, 11.4),
    ]
    layers = {
        "roads.shp": roads(),
        "people.shp": people(),
        "schools.geojson": [
            {"name": name, "places": n, "geometry": Point(place(*at))} for name, n, *at in schools
        ],
        "flood_zone.geojson": [
            {"name": "Tsunami flood zone", "geometry": Polygon([place(*p) for p in flood])}
        ],
        "bridge.geojson": [
            {"name": "Gull River Bridge", "price": 2_500_000, "geometry": Point(place(0, RIVER_ROW))}
        ],
        "towers.geojson": [
            {"name": name, "price": price, "geometry": Point(place(*at))}
            for name, price, *at in [
                ("Dune Tower", 3_000_000, -0.1, 1),
                ("Promenade Tower", 3_500_000, -0.1, 2.5),
                ("Harbour Tower", 4_000_000, -0.1, 4),
                ("Cannery Tower", 3_000_000, 0.1, 6.5),
                ("Spit Tower", 3_000_000, -0.1, 10),
            ]
        ],
        "paths.geojson": [
            {"name": name, "price": price, "highway": "footway", "width_m": 3.0, "geometry": line(*ends)}
            for name, price, *ends in [
                ("Beacon Hill Path", 600_000, (0, 10.5), (1.7, 10.6)),
                ("Heron Hill Path", 900_000, (0, 1.5), (1.8, 1.5)),
            ]
        ],
        "town_hall.geojson": [{"name": "Town Hall", "places": 5000, "geometry": Point(place(4.15, 6.1))}],
    }
    for name, features in layers.items():
        frame = geopandas.GeoDataFrame(features, crs=CRS)
        if name.endswith(".shp"):
            frame.to_file(folder / name, DBF_DATE_LAST_UPDATE="2026-01-01")
        else:
            frame.to_crs(4326).to_file(folder / name, COORDINATE_PRECISION=7)
    transform = rasterio.Affine(CELL_M, 0, GRID_CORNER_M[0], 0, -CELL_M, GRID_CORNER_M[1])
    for name, cells in rasters(Polygon([place(*p) for p in flood])).items():
        profile = {
            "dtype": "float32",
            "nodata": -1,
            "crs": CRS,
            "transform": transform,
            "compress": "deflate",
        }
        with rasterio.open(folder / name, "w", "GTiff", *cells.shape[::-1], 1, **profile) as file:
            file.write(cells, 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
