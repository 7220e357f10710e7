"""The algorithms: layers out, the program run, layers in."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any, ClassVar

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core
from qgis.PyQt.QtGui import QIcon

from . import child, layers
from . import parameters as inputs

SETTING = "EVAC_SINK_PROGRAM"
ICON = str(Path(__file__).with_name("icon.svg"))
_Type = core.QgsProcessing.SourceType
_RESULTS = """
<p><b>You get</b> the shelters; the roads, drawn wider where more people use them; the sites, yellow
where they can lose least; the people, darker where they arrive later; and a report to mail or
print.</p>
<p><b>Read the log.</b> It says who is left out, and what was assumed. Everyone is taken to go the
quickest way to the nearest shelter, and nobody to detour round a queue.</p>"""


class _Algorithm(core.QgsProcessingAlgorithm):  # type: ignore[misc]
    KEY: ClassVar[str]
    COMMAND: ClassVar[str]
    TITLE: ClassVar[str]
    HELP: ClassVar[str]
    MAIN: ClassVar[list[inputs.Input]]
    ADVANCED: ClassVar[list[inputs.Input]]
    #: Each output's name, with its layer in the program's GeoPackage, its label and its type.
    LAYERS: ClassVar[dict[str, tuple[str, str, Any]]]

    def name(self) -> str:
        return self.KEY

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return " ".join(self.HELP.split())  # QGIS makes a paragraph of every line.

    def tags(self) -> list[str]:
        return ["evacuation", "shelter", "site", "queue", "regret", "network"]

    def icon(self) -> Any:
        return QIcon(ICON)

    def createInstance(self) -> "_Algorithm":
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for given in (*self.MAIN, *self.ADVANCED):
            parameter = given.define()
            # The program's messages name its options, so the tooltip makes the link.
            parameter.setHelp(f"{given.help} In messages: {given.flag}" if given.flag else given.help)
            if given in self.ADVANCED:
                parameter.setFlags(
                    parameter.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
                )
            self.addParameter(parameter)
        for output, (_, label, kind) in self.LAYERS.items():
            self.addParameter(
                core.QgsProcessingParameterFeatureSink(
                    output, label, kind, optional=True, createByDefault=True
                )
            )
        self.addOutput(core.QgsProcessingOutputString("SUMMARY", "Summary"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        # QGIS clears its own temporary folder, once it has let go of the files.
        folder = Path(tempfile.mkdtemp(prefix="evac-sink-", dir=core.QgsProcessingUtils.tempFolder()))
        call = inputs.Call(
            self, parameters, context, lambda source: layers.export(source, folder, context, feedback)
        )
        try:
            program = child.find_program(str(ProcessingConfig.getSetting(SETTING) or ""), os.environ)
            command = [
                program,
                self.COMMAND,
                *self.arguments(call),
                "--progress=lines",
                "--output=result.gpkg",
            ]
            summary = (
                None
                if feedback.isCanceled()
                else child.run(command, folder, lambda line: _show(line, feedback), feedback.isCanceled)
            )
        except child.ChildError as error:
            raise core.QgsProcessingException(str(error)) from None
        if summary is None:
            return {}
        headline = " ".join(summary.partition("\n\n")[0].split())
        self.tell(summary, headline, feedback)
        package = folder / "result.gpkg"
        results = {
            output: layers.deliver(self, output, package, name, parameters, context)
            for output, (name, *_) in self.LAYERS.items()
        }
        feedback.setProgress(100)
        return {
            "SUMMARY": headline,
            **{output: found for output, found in results.items() if found},
            **self.extras(call, folder),
        }

    def arguments(self, call: inputs.Call) -> list[str]:
        values = [(given.flag, given.value(call)) for given in (*self.MAIN, *self.ADVANCED)]
        return [
            flag if value is True else f"{flag}={value}" if flag else value for flag, value in values if value
        ]

    def tell(self, summary: str, headline: str, feedback: Any) -> None:
        feedback.pushInfo(headline)

    def extras(self, call: inputs.Call, folder: Path) -> dict[str, Any]:
        return {}


def _show(line: str, feedback: Any) -> None:
    if step := re.fullmatch(r"Progress: (\d+)% (.*)", line):
        if step[1] == "0":
            feedback.setProgressText(step[2])
        feedback.setProgress(int(step[1]))
    elif line.startswith("Warning: "):
        feedback.pushWarning(line)
    else:
        feedback.pushInfo(line)


class Locate(_Algorithm):
    KEY, COMMAND, TITLE = "locate", "solve", "Locate shelters"
    HELP = f"""
        <p>Finds where to put a shelter when you cannot know where people will be: at home, at work, on
        the beach.</p>
        <p>Give the <b>roads</b>, the <b>people</b>, and one <b>head count</b> field for each scenario.
        The rest is optional. People queue where a road is too narrow. Each site is compared, in every
        scenario, with the best site for that scenario, and the one whose worst loss is smallest is
        chosen.</p>{_RESULTS}"""
    MAIN: ClassVar = [*inputs.NEEDED, *inputs.USUAL]
    ADVANCED = inputs.ADVANCED
    LAYERS: ClassVar = {
        "SINKS": ("sinks", "Shelters", _Type.TypeVectorPoint),
        "ROADS_OUT": ("roads", "Roads by load", _Type.TypeVectorLine),
        "CANDIDATES": ("candidates", "Sites by worst loss", _Type.TypeVectorPoint),
        "PEOPLE_OUT": ("people", "People by arrival time", _Type.TypeVectorAnyGeometry),
    }

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(
            core.QgsProcessingParameterFileDestination(
                "REPORT", "Report", "HTML files (*.html)", optional=True, createByDefault=True
            )
        )
        self.addOutput(core.QgsProcessingOutputNumber("MAX_REGRET", "Largest regret"))
        self.addOutput(core.QgsProcessingOutputNumber("LEFT_OUT", "People left out"))

    def arguments(self, call: inputs.Call) -> list[str]:
        return super().arguments(call) + ["--report=report.html"] * bool(call.parameters.get("REPORT"))

    def extras(self, call: inputs.Call, folder: Path) -> dict[str, Any]:
        shelters = list(layers.result_layer(folder / "result.gpkg", "sinks").getFeatures())
        found: dict[str, Any] = {}
        for name in ("MAX_REGRET", "LEFT_OUT"):
            # Where existing shelters are only scored, there may be no figure.
            figures = [shelter[name.lower()] for shelter in shelters]
            found[name] = max((figure for figure in figures if figure not in (None, core.NULL)), default=None)
        if call.parameters.get("REPORT"):
            found["REPORT"] = str(shutil.copyfile(folder / "report.html", call.read("FileOutput", "REPORT")))
        return found


class Evaluate(Locate):
    KEY, COMMAND, TITLE = "evaluate", "evaluate", "Score your own shelters"
    HELP = f"""
        <p>Measures the shelters that you have, or have in mind, beside the best plan with as many
        shelters: how long people take, who is late, and where they queue.</p>
        <p>Give the <b>roads</b>, the <b>people</b>, one <b>head count</b> field for each scenario, and
        <b>your shelters</b>. The layers describe your shelters, and the report compares them with the
        best plan.</p>{_RESULTS}"""
    MAIN: ClassVar = [*inputs.NEEDED, inputs.AT, *inputs.USUAL]


class Inspect(_Algorithm):
    KEY, COMMAND, TITLE = "inspect", "inspect", "Check a road layer"
    HELP = """
        <p>Shows how your roads join, before you plan on them. Roads that look joined on a map often are
        not, and the people beyond such a gap would be cut off.</p>
        <p><b>You get</b> a point for each loose end, separate piece, crossing without a junction, and
        repair. Look first at <i>loose end near another line</i> and <i>separate piece</i>. The log
        lists the fields and their totals.</p>"""
    MAIN: ClassVar = [inputs.ROADS]
    ADVANCED = inputs.JOINING
    LAYERS: ClassVar = {"TROUBLE": ("trouble", "Trouble spots", _Type.TypeVectorPoint)}

    def tell(self, summary: str, headline: str, feedback: Any) -> None:
        feedback.pushConsoleInfo(summary.rpartition("\n\n")[0])  # Its last words are for a terminal.
