"""The answers of `inspect` and `plugins` as plain text."""

from evac_sink.model.errors import counted
from evac_sink.report.view import Summary
from evac_sink.report.words import headline, phrases
from evac_sink.report.words.plain_text import printable, table_text
from evac_sink.report.words.road_rules import road_rules_sentence


def inspection_text(found: Summary) -> str:
    """Describe each layer, and end with the command to try."""
    blocks = []
    for layer in found["layers"]:
        lines = [
            f"{found['file']}, layer {layer['name']}: {counted(layer['features'], 'feature')}, "
            f"{phrases.listed(layer['geometry']) or 'no geometry'}"
        ]
        if raster := layer.get("raster"):
            sides = " by ".join(f"{side_m:,.4g}" for side_m in raster["cell_m"])
            which = f", {layer['name']}" * (len(found["layers"]) > 1)
            size = f"{raster['columns']:,} by {raster['rows']:,} cells of {sides} m"
            lines = [f"{found['file']}{which}: a raster of {size}", *_about_cells(raster)]
        if layer["crs"]:
            lines.append(f"CRS: {layer['crs']}; the data lies around {phrases.coordinates(layer)}")
        if layer.get("without_geometry"):
            lines.append(f"Without geometry: {layer['without_geometry']:,}")
        if rules := layer.get("road_rules"):
            lines.append(road_rules_sentence(rules))
        if roads := layer.get("roads"):
            longest = ", ".join(f"{length_m:,.0f} m" for length_m in roads["longest_pieces_m"])
            lines.append(
                f"Roads: {roads['length_m']:,.0f} m in {counted(roads['pieces'], 'piece')} ({longest}), "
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
                phrases.Table(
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


def _about_cells(raster: Summary) -> list[str]:
    said = [f"Unit: {raster['unit'] or 'not stated'}"]
    if frames := raster["frames"]:
        last = "" if frames["last"] is None else f" to {frames['last']:,.10g}"
        unit = f" {frames['unit']}" if frames["unit"] else ", in no stated unit"
        since = f" since {frames['since']}" * bool(frames["since"])
        said.append(f"Frames: {frames['count']:,}, from {frames['first']:,.10g}{last}{unit}{since}")
    labels = {"negative": "Mask", "mask": "Mask", "plateau": "Plateau"}
    return said + [f"{labels[doubt['kind']]}: {doubt['sentence']}." for doubt in raster["doubts"]]


def _holds(field: Summary) -> str:
    if "total" in field:
        return f"numbers, {field['least']:,.10g} to {field['most']:,.10g}"
    return (
        f"text, {counted(field['distinct'], 'value')}: "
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
            [table_text(phrases.Table("Solvers", ["name", "package", "summary"], rows, labels=3)), *failures]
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
            phrases.new_places(row),
            f"{row['max_regret']:,.0f}",
            phrases.loss(found, row),
            "yes" if row["proven"] else "no",
            f"{row['time_s']:.3f}",
        ]
        for row in solved
    ]
    each = {"person-seconds": "min/person", "seconds": "minutes", "people": "people"}[found["unit"]]
    table = phrases.Table(
        f"Largest regret in {found['unit']}",
        ["solver", "site", "regret", each, "proven", "seconds"],
        rows,
        headline.left_out(found),
        2,
    )
    others = [
        f"{row['solver']} ({row['package']}), {row['status']}: {row['reason']}"
        for row in found["solvers"]
        if row["status"] != "ok"
    ]
    return printable("\n".join([table_text(table), *others]))
