"""The kinds of input: how each is shown in the dialog, and how its value is read.

Even those with a default are optional, or QGIS would call a model invalid that was saved before them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis import core

from . import layers, rasters

_Type = core.QgsProcessing.SourceType
LINES, AREAS, ANY = [_Type.TypeVectorLine], [_Type.TypeVectorPolygon], [_Type.TypeVectorAnyGeometry]
PLACES = [_Type.TypeVectorPoint, _Type.TypeVectorPolygon]


@dataclass(frozen=True)
class Call:
    """One run's values."""

    algorithm: Any
    parameters: dict[str, Any]
    context: Any
    feedback: Any
    #: Where the program runs.
    folder: Path

    def read(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def label(self, name: str) -> str:
        return f'"{self.algorithm.parameterDefinition(name).description()}"'

    def export(self, source: Any) -> layers.Export:
        """Put a feature source or a layer in a file that the program reads."""
        if isinstance(source, core.QgsRasterLayer):
            return rasters.export(source, self.folder, self.feedback)
        if isinstance(source, core.QgsVectorLayer):
            source = core.QgsProcessingFeatureSource(source, self.context)
        elif isinstance(source, core.QgsMapLayer):
            raise core.QgsProcessingException(
                f'The layer "{source.name()}" holds neither features nor a raster. Convert it to one of them.'
            )
        return layers.export(source, self.folder, self.feedback)

    def load(self, name: str, kind: str) -> layers.Export | None:
        """Export a parameter's layer. QGIS takes one that it cannot open for none, which must not pass."""
        found = self.read(kind, name)
        if found is None and self.parameters.get(name):
            raise core.QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        return None if found is None else self.export(found)


@dataclass(frozen=True)
class Input:
    """A parameter. `value` gives the option's text or file, a list of them, True for a switch, or None."""

    name: str
    flag: str
    define: Callable[[], Any]
    value: Callable[[Call], Any]
    help: str = ""


def layer(
    name: str, flag: str, label: str, types: list[Any], help: str = "", *, required: bool = False
) -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterFeatureSource(name, label, types, optional=not required),
        lambda call: call.load(name, "Source"),
        help,
    )


def raster(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterRasterLayer(name, label, optional=True),
        lambda call: call.load(name, "RasterLayer"),
        help,
    )


def areas_or_raster(name: str, flag: str, label: str, help: str = "") -> Input:
    types = [*AREAS, _Type.TypeRaster]
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterMapLayer(name, label, optional=True, types=types),
        lambda call: call.load(name, "Layer"),
        help,
    )


def layer_list(name: str, flag: str, label: str, help: str = "") -> Input:
    def each(given: Any) -> list[Any]:
        if isinstance(given, list | tuple):
            return [one for part in given for one in each(part)]
        return [given] if given else []

    def value(call: Call) -> list[layers.Export]:
        exported: list[layers.Export] = []
        # One at a time, since QGIS drops from a list the layers that it cannot open.
        for given in each(call.parameters.get(name)):
            found = call.algorithm.parameterAsLayerList({name: given}, name, call.context)
            if not found:
                raise core.QgsProcessingException(f"{call.label(name)}: {given} cannot be opened.")
            exported += map(call.export, found)
        return exported

    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterMultipleLayers(name, label, _Type.TypeMapLayer, optional=True),
        value,
        help,
    )


def table(name: str, flag: str, label: str, help: str = "") -> Input:
    def value(call: Call) -> str:
        file = call.read("File", name)
        return file and str(Path(file).absolute())  # The program runs in another folder.

    return Input(name, flag, lambda: core.QgsProcessingParameterFile(name, label, optional=True), value, help)


def field(name: str, flag: str, label: str, parent: str, help: str = "", *, several: bool = False) -> Input:
    def define() -> Any:
        return core.QgsProcessingParameterField(
            name, label, parentLayerParameterName=parent, allowMultiple=several, optional=True
        )

    def value(call: Call) -> Any:
        names = call.read("Strings" if hasattr(call.algorithm, "parameterAsStrings") else "Fields", name)
        return names if several else ",".join(names)

    return Input(name, flag, define, value, help)


def number(
    name: str,
    flag: str,
    label: str,
    default: float | None = None,
    help: str = "",
    *,
    unit: str = "",
    whole: bool = False,
) -> Input:
    def define() -> Any:
        kinds = core.QgsProcessingParameterNumber.Type
        made = core.QgsProcessingParameterNumber(
            name, label, kinds.Integer if whole else kinds.Double, default, optional=True, minValue=0
        )
        made.setMetadata({"widget_wrapper": {"decimals": 2}})
        return made

    def value(call: Call) -> str | None:
        given = call.parameters.get(name)
        if given is None or given == core.NULL or given == "":
            return None
        # QGIS reads text that is no number as 0, so text goes on as typed, to be checked by the program.
        if isinstance(given, str):
            return given + unit * given[-1].isdigit()
        return f"{call.read('Double', name):.12g}{unit}"

    return Input(name, flag, define, value, help)


def text(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterString(name, label, optional=True),
        lambda call: call.read("String", name),
        help,
    )


def lines(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterString(name, label, multiLine=True, optional=True),
        lambda call: [line for line in call.read("String", name).splitlines() if line.strip()],
        help,
    )


def paths(name: str, flag: str, label: str, help: str = "") -> Input:
    """Files that go to the program as they are. It runs in another folder."""
    typed = lines(name, flag, label, help)
    return replace(
        typed,
        value=lambda call: [str(Path(p.strip(' "')).expanduser().absolute()) for p in typed.value(call)],
    )


def switch(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterBoolean(name, label, False, optional=True),
        lambda call: call.read("Boolean", name),
        help,
    )


def choice(name: str, flag: str, label: str, options: dict[str, str], help: str = "") -> Input:
    """Saved models hold positions in `options`, so add only at the end. The key "" gives no option."""
    default = list(options).index("") if "" in options else 0

    def value(call: Call) -> str:
        given = call.parameters.get(name)
        # QGIS would read an unknown word as the first choice.
        return (
            given
            if isinstance(given, str) and not given.isdigit()
            else list(options)[call.read("Enum", name)]
        )

    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterEnum(
            name, label, list(options.values()), defaultValue=default, optional=True
        ),
        value,
        help,
    )


def point(name: str, flag: str, label: str, help: str = "") -> Input:
    def value(call: Call) -> str | None:
        if not call.parameters.get(name):
            return None
        found = call.read("Point", name, core.QgsCoordinateReferenceSystem("EPSG:4326"))
        return f"{found.x()},{found.y()}"

    return Input(
        name, flag, lambda: core.QgsProcessingParameterPoint(name, label, optional=True), value, help
    )
