"""Read a KML file's folders, and check them against its text."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

import pyogrio

from evac_sink.files.layer import Layer
from evac_sink.files.read.ogr import read_ogr
from evac_sink.files.read.tally import account_for, check_size
from evac_sink.model.errors import InputError, counted

# LIBKML gives every placemark these, whether or not the file does.
KML_FILLER = (
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_POSITION = re.compile(rf"{_NUMBER},{_NUMBER}(,({_NUMBER})?)?")
_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry")
_NOT_PLACEMARKS = {
    "NetworkLink": ("link", "Links to other files are not followed. Download what they lead to, if needed"),
    "GroundOverlay": ("picture", "Each is read as the rectangle that it covers. Delete any that is no area"),
}


def read_kml(staged: Path, title: str) -> dict[str, Layer]:
    """Return each folder, by name."""
    tags = _scan(staged, title)
    check_size(tags["Placemark"], title, "placemark")
    if tags["NetworkLink"] and not tags["Placemark"]:
        raise InputError(f"{title} only links to other files, which are not followed. Download them first.")
    notes = [
        f"{title} has {counted(tags[tag], noun)}. {what}."
        for tag, (noun, what) in _NOT_PLACEMARKS.items()
        if tags[tag]
    ]
    folders = {}
    for index, (name, _) in enumerate(pyogrio.list_layers(staged)):
        layer = read_ogr(staged, f'{title}, layer "{name}"', index)
        fields = layer.fields.drop(columns=list(KML_FILLER), errors="ignore").dropna(axis=1, how="all")
        folders[name] = replace(layer, fields=fields, notes=(*notes, *layer.notes))
    account_for(
        tags["Placemark"],
        title,
        read=max(0, sum(map(len, folders.values())) - tags["GroundOverlay"]),
        noun="placemark",
        fix="Put them all inside one Document, directly or in its Folders.",
    )
    return folders


def _scan(path: Path, title: str) -> Counter[str]:
    """Count the elements. Refuse a shape of which LIBKML would lose a part, or move one to 0°."""
    parser, tags = expat.ParserCreate(), Counter[str]()
    inside, text, shapes = list[str](), list[str](), 0

    def refuse(cause: str) -> InputError:
        return InputError(
            f"{title}, placemark {tags['Placemark']} (line {parser.CurrentLineNumber}): {cause}."
        )

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal shapes
        tag = name.rpartition(":")[2]
        shapes = 0 if tag == "Placemark" else shapes + (tag in _SHAPES and inside[-1:] == ["Placemark"])
        if shapes > 1:
            raise refuse("it has several shapes, and only one would be read. Put them in a MultiGeometry")
        tags[tag] += 1
        inside.append(tag)
        text.clear()

    def end(name: str) -> None:
        if inside.pop() != "coordinates" or "Placemark" not in inside:
            return
        written = " ".join("".join(text).split())
        positions = re.sub(r" ?, ?", ",", written).split()
        is_point = inside[-1] == "Point"
        if not all(map(_POSITION.fullmatch, positions)) or (is_point and len(positions) > 1):
            raise refuse(
                f'its coordinates, "{written[:80]}", are not {"one position" if is_point else "positions"}. '
                "Write each as LON,LAT, with a decimal point and with spaces between positions"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    with path.open("rb") as file:
        parser.ParseFile(file)
    return tags
