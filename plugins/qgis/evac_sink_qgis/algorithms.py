"""The algorithms: layers out, the program run, layers in."""

import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from qgis import core
from qgis.PyQt.QtGui import QIcon

from . import options
from . import parameters as ask
from .child import ChildError
from .inputs import Call, Input
from .options import Options, without
from .program import CancelledError, Program
from .results import Output, Package

ICON = str(Path(__file__).with_name("icon.svg"))
_RESULT = "result.gpkg"
_Type = core.QgsProcessing.SourceType
_SINKS = Output("SINKS", "sinks", "Shelters", _Type.TypeVectorPoint)
_CANDIDATES = Output("CANDIDATES", "candidates", "Sites by worst loss", _Type.TypeVectorPoint)
_ROADS = Output("ROADS_OUT", "roads", "Roads, wider where busier", _Type.TypeVectorLine)
_PEOPLE = Output("PEOPLE_OUT", "people", "People and how they fare", _Type.TypeVectorAnyGeometry)
_WAYS_OUT = [
    Output("EXITS", "exits", "Exits to safe ground", _Type.TypeVectorPoint, occasional=True),
    Output("DISTRICTS", "districts", "Districts: who goes where", _Type.TypeVectorPolygon, occasional=True),
    Output("SIGNS", "signs", "Signs, for guided routes", _Type.TypeVectorPoint, occasional=True),
]
_BOUGHT = [
    Output(
        "RETROFITS", "improvements", "Bridges to strengthen", _Type.TypeVectorAnyGeometry, True, "retrofit"
    ),
    Output(
        "NEW_ROADS_OUT", "improvements", "Paths and roads to build", _Type.TypeVectorLine, True, "new road"
    ),
]
_DETAILS = [*ask.ROOM, *ask.CLOCK, *ask.HAZARD_DETAILS, *ask.TRAVEL, *ask.STUDY]
_PLANNING = [
    ask.SPEED,
    ask.ROUTES,
    ask.EXISTING,
    *ask.FUTURES,
    *ask.BUDGET,
    *ask.CHOOSING,
    *_DETAILS,
    *ask.SEARCH,
    *ask.RUNNING,
]
_HAZARD = """
<p>With a <b>hazard</b>, say when it arrives and when people set out. The answer is then in people
caught.</p>"""
_LOG = """
<p><b>Read the log.</b> It says who is left out, and what was assumed.</p>
<p><b>Advanced</b> has other speeds, departures and hazards to plan for, bridges that may fall, a people
layer for each scenario, signed routes, terrain, road widths and shelter sizes.
Point at any input for its help.</p>"""


class _Algorithm(core.QgsProcessingAlgorithm):  # type: ignore[misc]
    KEY: ClassVar[str]
    TITLE: ClassVar[str]
    HELP: ClassVar[str]
    MAIN: ClassVar[list[Input]]
    ADVANCED: ClassVar[list[Input]]
    LAYERS: ClassVar[list[Output]]
    #: The labels of the other outputs, by name.
    PAGES: ClassVar[dict[str, str]] = {}
    NUMBERS: ClassVar[dict[str, str]] = {}

    def name(self) -> str:
        return self.KEY

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return " ".join(self.HELP.split())  # QGIS makes a paragraph of every line.

    def tags(self) -> list[str]:
        return ["evacuation", "shelter", "site", "queue", "regret", "network", "hazard", "tsunami", "flood"]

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
        for layer in self.LAYERS:
            self.addParameter(
                core.QgsProcessingParameterFeatureSink(
                    layer.name, layer.label, layer.kind, optional=True, createByDefault=True
                )
            )
        for name, label in self.PAGES.items():
            self.addParameter(
                core.QgsProcessingParameterFileDestination(
                    name, label, "HTML files (*.html)", optional=True, createByDefault=True
                )
            )
        self.addOutput(core.QgsProcessingOutputString("SUMMARY", "Summary"))
        for name, label in self.NUMBERS.items():
            self.addOutput(core.QgsProcessingOutputNumber(name, label))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        # QGIS clears its own temporary folder, once it has let go of the files.
        folder = Path(tempfile.mkdtemp(prefix="evac-sink-", dir=core.QgsProcessingUtils.tempFolder()))
        call = Call(self, parameters, context, feedback, folder)
        try:
            found = self.answer(call, Program(call), options.read(call, [*self.MAIN, *self.ADVANCED]))
        except ChildError as error:
            raise core.QgsProcessingException(str(error)) from None
        except CancelledError:
            return {}
        found |= Package(folder / _RESULT).deliver(self.LAYERS, call)
        for name in self.PAGES:
            if (page := folder / f"{name}.html").exists():
                found[name] = str(shutil.copyfile(page, call.read("FileOutput", name)))
        feedback.setProgress(100)
        return found

    def answer(self, call: Call, program: Program, given: Options) -> dict[str, Any]:
        """Have the program write its layers and pages, and return the summary and the numbers."""
        raise NotImplementedError


def _page(call: Call, name: str) -> Options:
    return {"--report": f"{name}.html"} if call.parameters.get(name) else {}


class Locate(_Algorithm):
    KEY, TITLE = "locate", "Locate shelters"
    HELP = f"""
        <p>Finds where to put shelters when you cannot know where people will be: at home, at work, on
        the beach.</p>
        <p>Give the <b>roads</b>, the <b>people</b>, and one <b>head count</b> field for each scenario.
        Each plan is compared, in every scenario, with the best plan for that scenario, and the one whose
        worst loss is smallest is chosen. With a <b>budget</b>, under Advanced, it buys bridges and paths
        too.</p>{_HAZARD}
        <p><b>You get</b> the shelters, who goes to each and by which roads, the other sites by what they
        can lose, and a report to mail or print.</p>{_LOG}"""
    MAIN: ClassVar = [ask.ROADS, *ask.PEOPLE, *ask.hazard(), ask.SITES, ask.SHELTERS, ask.MOST_SHELTERS]
    ADVANCED: ClassVar = [*ask.MORE_PEOPLE, *_PLANNING]
    LAYERS: ClassVar = [_SINKS, _ROADS, _CANDIDATES, _PEOPLE, *_WAYS_OUT, *_BOUGHT]
    PAGES: ClassVar = {"REPORT": "Report"}
    NUMBERS: ClassVar = {
        "MAX_REGRET": "Largest regret",
        "LEFT_OUT": "People left out",
        "CAUGHT_TODAY": "People caught today",
        "CAUGHT": "People caught with the plan",
        "NEW_SHELTERS": "Number of new shelters",
    }

    def answer(self, call: Call, program: Program, given: Options) -> dict[str, Any]:
        command = "evaluate" if "--at" in given else "solve"
        summary = program.run(command, given | {"--output": _RESULT} | _page(call, "REPORT"))
        package = Package(call.folder / _RESULT)
        caught = package.worst_total("caught")
        # With BY and no hazard, models rely on the released figure: the most that any one plan leaves out.
        left_out = [] if "--hazard" in given else package.values("sinks", "left_out")
        numbers = {
            "MAX_REGRET": max(package.values("sinks", "max_regret"), default=None),
            "LEFT_OUT": max(left_out, default=package.worst_total("left")),
            "CAUGHT_TODAY": None if caught is None else _caught_today(call, program, given, caught),
            "CAUGHT": caught,
            "NEW_SHELTERS": package.values("sinks", "existing").count(False),
        }
        _warn_of_clock(call, given, caught)
        if "--what-if" in given:
            call.feedback.pushWarning(
                "Warning: the layers and the head counts among the outputs are those of the first future, "
                "and others may be worse. The summary and the report have them all."
            )
        return {"SUMMARY": program.tell(summary)} | {name: numbers[name] for name in self.NUMBERS}


def _caught_today(call: Call, program: Program, given: Options, caught: float) -> float | None:
    """Count as Who is at risk does: with no new shelter and no signs. The layers describe only the plan."""
    first = without(given, "--what-if")
    buying = [own.flag for own in (*ask.BUDGET, ask.BUILT)]
    today = without(first, "--at", "--until", "--solver", "--objective", *buying)
    today |= {"--shelters": "0", "--routes": "nearest"}
    if "--hazard-time" not in given:
        today["--objective"] = "caught"
    if today == first:
        return caught
    if given.keys() & {"--what-if", "--budget"} and not given.keys() & {"--by", "--by-piece"}:
        today["--all-pieces"] = True  # As futures and budgets have it.
    call.feedback.setProgressText("Counting who is caught today")
    try:
        summary = json.loads(program.run("solve", today | {"--json": True}))
        reasons = [part["reason"] for part in summary.get("skipped", [])]
    except ChildError as error:  # A town with no way out needs its plan most.
        reasons = [str(error)]
    if reasons:
        call.feedback.pushInfo(f"The output CAUGHT_TODAY is left empty. With no new shelter: {reasons[0]}")
        return None
    return max(float(scenario["caught"]) for scenario in summary["scenarios"])


def _warn_of_clock(call: Call, given: Options, caught: float | None) -> None:
    """Point out choices that the dialog, or a saved model, makes without the user typing them."""
    if "--hazard" in given and caught is None:
        call.feedback.pushWarning(
            "Warning: the hazard has no time, so who is caught is not counted. Give the minutes until it "
            "arrives, or say that the raster's cells hold arrival times."
        )
    if "--hazard" in given and caught is not None and given.get("--objective", "caught") != "caught":
        call.feedback.pushWarning(
            "Warning: sites are judged by time, so another plan may leave fewer people caught. Change "
            f"{call.label('OBJECTIVE')}, under Advanced, to find it."
        )


class Evaluate(Locate):
    KEY, TITLE = "evaluate", "Score your own shelters"
    HELP = f"""
        <p>Measures the shelters that you have, or have in mind, beside the best plan with as many
        shelters: how long people take, who is late, and where they queue.</p>
        <p>Give the <b>roads</b>, the <b>people</b>, one <b>head count</b> field for each scenario, and
        <b>your shelters</b>.</p>{_HAZARD}
        <p><b>You get</b> layers that describe your shelters, and a report that compares them with the best
        plan. If you compare numbers of shelters, a second report has the best plan of each.</p>{_LOG}"""
    MAIN: ClassVar = [ask.ROADS, *ask.PEOPLE, ask.AT, *ask.hazard(), ask.SITES]
    ADVANCED: ClassVar = [*ask.MORE_PEOPLE, ask.SHELTERS, ask.MOST_SHELTERS, *_PLANNING, ask.BUILT]
    PAGES: ClassVar = Locate.PAGES | {"COUNTS_REPORT": "Report on each number of shelters, if compared"}

    def answer(self, call: Call, program: Program, given: Options) -> dict[str, Any]:
        if "--until" not in given and "-" not in given.get("--shelters", ""):
            return super().answer(call, program, given)
        # The program scores shelters beside plans of one number, so the other numbers get their own run.
        counts = program.run("solve", without(given, "--at", "--built") | _page(call, "COUNTS_REPORT"))
        call.feedback.pushInfo("To compare with, the best plans of each number, without your shelters:")
        program.tell(counts)
        call.feedback.pushInfo("Now your shelters, which the layers describe:")
        return super().answer(call, program, without(given, "--shelters", "--until"))


class Risk(Locate):
    KEY, TITLE = "risk", "Who is at risk"
    HELP = f"""
        <p>Assesses the town as it is today: who cannot reach safe ground before the hazard does, and where
        they are.</p>
        <p>Give the <b>roads</b>, the <b>people</b> with one <b>head count</b> field for each scenario,
        and the <b>hazard</b>. Say when it arrives and when people set out. Everyone takes the quickest way,
        and queues where a road is too narrow.</p>
        <p><b>You get</b> the people, marked where some are caught; the roads by minutes to safety; the
        exits and who uses each; and a report to mail or print.</p>{_LOG}"""
    MAIN: ClassVar = [ask.ROADS, *ask.PEOPLE, *ask.hazard(), ask.SPEED, ask.EXISTING]
    ADVANCED: ClassVar = [*ask.MORE_PEOPLE, ask.ROUTES, *ask.FUTURES, *_DETAILS, *ask.RUNNING]
    LAYERS: ClassVar = [_PEOPLE, _ROADS, *_WAYS_OUT, replace(_SINKS, occasional=True)]
    NUMBERS: ClassVar = {name: Locate.NUMBERS[name] for name in ("CAUGHT_TODAY", "CAUGHT", "LEFT_OUT")}

    def answer(self, call: Call, program: Program, given: Options) -> dict[str, Any]:
        if "--hazard" not in given:
            raise core.QgsProcessingException(
                f"Choose {call.label('HAZARD')}, or give its files under Advanced."
            )
        # A deadline alone would leave the objective a time, and whoever has no way out uncounted.
        counted = {"--objective": "caught"} if "--deadline" in given and "--hazard-time" not in given else {}
        return super().answer(call, program, given | {"--shelters": "0"} | counted)


class Inspect(_Algorithm):
    KEY, TITLE = "inspect", "Check a road layer"
    HELP = """
        <p>Shows how your roads join, before you plan on them. Roads that look joined on a map often are
        not, and the people beyond such a gap would be cut off.</p>
        <p><b>You get</b> a point for each loose end, separate piece, crossing without a junction, and
        repair. Look first at <i>loose end near another line</i> and <i>separate piece</i>. The log
        lists the fields and their totals.</p>"""
    MAIN: ClassVar = [ask.ROADS]
    ADVANCED = ask.JOINING
    LAYERS: ClassVar = [Output("TROUBLE", "trouble", "Trouble spots", _Type.TypeVectorPoint)]

    def answer(self, call: Call, program: Program, given: Options) -> dict[str, Any]:
        summary = program.run("inspect", given | {"--output": _RESULT})
        program.print(summary.rpartition("\n\n")[0])  # Its last words are for a terminal.
        return {"SUMMARY": " ".join(summary.partition("\n\n")[0].split())}
