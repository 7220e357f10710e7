"""A plugin for test_qgis.py. It runs in QGIS's own Python, and uses the provider as the toolbox does."""

import json
from pathlib import Path

from qgis import core


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.steps, self.warnings, self.cancel_at = [], [], cancel_at

    def setProgressText(self, text):
        self.steps.append(text)
        if text == self.cancel_at:
            self.cancel()

    def pushWarning(self, text):
        self.warnings.append(text)


def drive():
    project, context, feedback = core.QgsProject.instance(), core.QgsProcessingContext(), Feedback()
    context.setProject(project)
    roads = core.QgsVectorLayer("all.shp", "Roads / 道路", "ogr")
    roads.setSubsetString('"fid" < 9')
    people = core.QgsVectorLayer("people.shp").materialize(core.QgsFeatureRequest())
    people.selectByExpression('"night" < 1000')
    project.addMapLayers([roads, people])
    inputs = {
        "ROADS": roads.id(),
        "PEOPLE": core.QgsProcessingFeatureSourceDefinition(people.id(), selectedFeaturesOnly=True),
        "POPULATION": ["night", "day"],
        "CAPACITY_FIELD": "capacity",
    }
    names = ("SINKS", "ROADS_OUT", "CANDIDATES", "PEOPLE_OUT")
    outputs = {name: core.QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project) for name in names}
    locate = core.QgsApplication.processingRegistry().algorithmById("evacsink:locate")
    results, _ = locate.run(inputs | outputs, context, feedback, {}, False)

    layers = []
    for identifier, details in context.layersToLoadOnCompletion().items():
        layers.append(core.QgsProcessingUtils.mapLayerFromString(identifier, context))
        details.postProcessor().postProcessLayer(layers[-1], context, feedback)
    layers += [
        core.QgsVectorLayer(f"styled.gpkg|layername={name}")
        for name in ("sinks", "roads", "candidates", "people")
    ]

    model, step = (
        core.QgsProcessingModelAlgorithm("model"),
        core.QgsProcessingModelChildAlgorithm("evacsink:locate"),
    )
    step.setChildId("locate")
    for name, value in inputs.items():
        step.addParameterSources(name, [core.QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    model.addChildAlgorithm(step)
    modelled, _ = model.run({}, context, Feedback(), {}, False)

    found = {
        "regret": results["MAX_REGRET"],
        "model_regret": modelled["CHILD_RESULTS"]["locate"]["MAX_REGRET"],
        "renderers": [layer.renderer().type() for layer in layers],
        "progress": "Attaching people" in feedback.steps,
        "warned": any("no speed is given" in warning for warning in feedback.warnings),
        "cancelled": locate.run(inputs | outputs, context, Feedback("Joining the roads"), {}, False)[0],
    }
    Path("found.json").write_text(json.dumps(found))
    project.clear()  # QGIS 3.22 crashes on exit if a project still holds layers.


class Drive(core.QgsProcessingAlgorithm):
    def name(self):
        return "drive"

    displayName = name

    def createInstance(self):
        return Drive()

    def initAlgorithm(self, config=None):
        self.addOutput(core.QgsProcessingOutputString("DONE", "Done"))

    def processAlgorithm(self, parameters, context, feedback):
        drive()
        return {"DONE": "yes"}


class Provider(core.QgsProcessingProvider):
    def id(self):
        return "driver"

    name = id

    def loadAlgorithms(self):
        self.addAlgorithm(Drive())

    def initProcessing(self):
        core.QgsApplication.processingRegistry().addProvider(self)

    def unload(self):
        """QGIS calls this on plugins and providers alike."""


def classFactory(iface):
    return Provider()
