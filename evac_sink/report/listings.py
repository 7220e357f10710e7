"""The answers of `inspect` and `plugins` as plain text."""

from evac_sink.report import sentences, words
from evac_sink.report.road_rules import road_rules_sentence
from evac_sink.report.text import printable, table_text
from evac_sink.report.view import Summary


def inspection_text(found: Summary) -> str:
    """Describe each layer, and end with the command to try."""
    blocks = []
    for layer in found["layers"]:
        lines = [
            f"{found['file']}, layer {layer['name']}: {layer['features']:,} features, "
            f"{words.listed(layer['geometry']) or 'no geometry'}"
        ]
        if raster := layer.get("raster"):
            sides = " by ".join(f"{side_m:,.4g}" for side_m in raster["cell_m"])
            lines = [
                f"{found['file']}: a raster of {raster['columns']:,} by {raster['rows']:,} cells of {sides} m"
            ]
        if layer["crs"]:
            lines.append(f"CRS: {layer['crs']}; the data lies around {words.coordinates(layer)}")
        if layer.get("without_geometry"):
            lines.append(f"Without geometry: {layer['without_geometry']:,}")
        if rules := layer.get("road_rules"):
            lines.append(road_rules_sentence(rules))
        if roads := layer.get("roads"):
            longest = ", ".join(f"{length_m:,.0f} m" for length_m in roads["longest_pieces_m"])
            lines.append(
                f"Roads: {roads['length_m']:,.0f} m in {roads['pieces']:,} piece(s) ({longest}), "
                f"{roads['junctions']:,} junctions, {roads['loose_ends']:,} loose ends"
            )
            lines += [f"  {kind}: {count:,}" for kind, count in roads["trouble"].items()]
        rows = [
            [
                field["name"],
                _holds(field),
                f"{field['total']:,.10g}" if "total" in field else "",
                f"{field['empty']:,}",
            ]
            for field in layer["fields"]
        ]
        lines += [
            table_text(
                words.Table(
                    "Bands" if raster else "Fields", ["name", "holds", "total", "empty"], rows, labels=2
                )
            )
        ] * bool(rows)
        lines += [
            *(f"Note: {note}" for note in layer["notes"]),
            *(f"Problem: {problem}" for problem in layer["problems"]),
        ]
        blocks.append("\n".join(lines))
    return printable("\n\n".join([*blocks, f"{found['advice']} Try:".strip() + f"\n{found['command']}"]))


def _holds(field: Summary) -> str:
    if "total" in field:
        return f"numbers, {field['least']:,.10g} to {field['most']:,.10g}"
    return (
        f"text, {field['distinct']:,} value(s): "
        f"{', '.join(field['examples'])}{', ...' * (field['distinct'] > 3)}"
    )


def plugins_text(found: Summary) -> str:
    """List the solvers, and the plugins that did not load."""
    rows = [[s["name"], f"{s['package']} {s['version']}", s["summary"]] for s in found["solvers"]]
    failures = [
        f"Not loaded: {f['plugin']} of the package {f['package']}: {f['reason']}" for f in found["failures"]
    ]
    return printable(
        "\n".join(
            [table_text(words.Table("Solvers", ["name", "package", "summary"], rows, labels=3)), *failures]
        )
    )


def comparison_text(found: Summary) -> str:
    """Tabulate each solver's site, regret and time."""
    solved = sorted(
        (row for row in found["solvers"] if row["status"] == "ok"), key=lambda row: row["max_regret"]
    )
    rows = [
        [
            row["solver"],
            words.new_places(row),
            f"{row['max_regret']:,.0f}",
            words.loss(found, row),
            "yes" if row["proven"] else "no",
            f"{row['time_s']:.3f}",
        ]
        for row in solved
    ]
    each = {"person-seconds": "min/person", "seconds": "minutes", "people": "people"}[found["unit"]]
    table = words.Table(
        f"Largest regret in {found['unit']}",
        ["solver", "site", "regret", each, "proven", "seconds"],
        rows,
        sentences.left_out(found),
        2,
    )
    others = [
        f"{row['solver']} ({row['package']}), {row['status']}: {row['reason']}"
        for row in found["solvers"]
        if row["status"] != "ok"
    ]
    return printable("\n".join([table_text(table), *others]))
