"""Jobs for the `desktop` fixture. They run in the QGIS desktop, and use the provider as a planner does."""

import gc
import json
import os
import sys
import traceback
from collections import Counter
from pathlib import Path

import processing
from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QSize, QTimer
from qgis.PyQt.QtWidgets import QTextEdit

PROJECT = core.QgsProject.instance()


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


def algorithm(name):
    return core.QgsApplication.processingRegistry().algorithmById(f"evacsink:{name}")


def run(name, inputs):
    feedback = Feedback()
    try:
        return processing.run(f"evacsink:{name}", inputs, feedback=feedback) | {"warnings": feedback.warnings}
    except core.QgsProcessingException as error:
        return {"error": str(error)}


def script(*runs):
    return [run(name, inputs) for name, inputs in runs]


def interface():
    found = {}
    for each in core.QgsApplication.processingRegistry().providerById("evacsink").algorithms():
        found |= {f"{each.name()} {one.name()}": one.toVariantMap() for one in each.parameterDefinitions()}
        found |= {f"{each.name()} > {one.name()}": {"type": one.type()} for one in each.outputDefinitions()}
    return found


def saved_model(file, inputs):
    model = core.QgsProcessingModelAlgorithm()
    model.fromFile(file)
    return {"issues": model.validate()[1], **processing.run(model, inputs)["CHILD_RESULTS"]}


def edited_layers():
    context, feedback = core.QgsProcessingContext(), Feedback()
    context.setProject(PROJECT)
    roads = core.QgsVectorLayer("all.shp", "Roads / 道路", "ogr")
    roads.setSubsetString('"fid" < 9')
    people = core.QgsVectorLayer("people.shp").materialize(core.QgsFeatureRequest())
    people.selectByExpression('"night" < 1000')
    PROJECT.addMapLayers([roads, people])
    inputs = {
        "ROADS": roads.id(),
        "PEOPLE": core.QgsProcessingFeatureSourceDefinition(people.id(), selectedFeaturesOnly=True),
        "POPULATION": ["night", "day"],
        "CAPACITY_FIELD": "capacity",
    }
    return {
        "regret": algorithm("locate").run(inputs, context, feedback, {}, False)[0]["MAX_REGRET"],
        "progress": "Attaching people" in feedback.steps,
        "warned": any("no speed is given" in warning for warning in feedback.warnings),
        "cancelled": algorithm("locate").run(inputs, context, Feedback("Joining the roads"), {}, False)[0],
    }


def edited_rasters(inputs):
    """Run with hazards that only QGIS can read, or that differ there from their files."""
    from osgeo import gdal

    wave = gdal.Open(inputs["HAZARD"])
    gdal.Translate("wave.vrt", wave)
    gdal.Translate("/vsimem/wave.tif", wave)
    gdal.Translate("wave.img", wave, format="HFA")
    gdal.Translate("elsewhere.tif", wave, outputSRS="EPSG:32611")
    gdal.Translate("huge.vrt", wave, width=20_000, height=20_000)
    names = (
        "wave.vrt",
        "/vsimem/wave.tif",
        "wave.img",
        "scaled.vrt",
        "elsewhere.tif",
        "zeros.tif",
        "huge.vrt",
    )
    gdal.Translate("scaled.vrt", gdal.Open("scaled.tif"))
    layers = {name: core.QgsRasterLayer(name, name) for name in names}
    layers["elsewhere.tif"].setCrs(layers["wave.vrt"].crs())
    layers["zeros.tif"].dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(0, 0)])
    layers["tiles"] = core.QgsRasterLayer("type=xyz&url=file:///tiles/{z}/{x}/{y}.png", "tiles", "wms")
    return {name: run("risk", inputs | {"HAZARD": layer}) for name, layer in layers.items()}


def raster_layers(inputs, sources):
    """Run with each source opened as a layer, as the browser panel opens it."""
    return [
        run("risk", inputs | {"HAZARD": core.QgsRasterLayer(source, "wave")} | more)
        for source, more in sources
    ]


def wait(until):
    loop = QEventLoop()
    while True:
        QTimer.singleShot(200, loop.quit)
        loop.exec()
        if until():
            return


def dialog(name, inputs):
    """Fill in the real dialog and press Run. Return the results, the log, and the new layers from the top."""

    def opened(value):
        if isinstance(value, list):
            return [opened(one) for one in value]
        if not isinstance(value, str) or not Path(value).is_file():
            return value
        kind = core.QgsRasterLayer if value.endswith(".tif") else core.QgsVectorLayer
        return PROJECT.addMapLayer(kind(str(Path(value).absolute()), Path(value).stem)).id()

    window = processing.createAlgorithmDialog(f"evacsink:{name}", {k: opened(v) for k, v in inputs.items()})
    before = set(PROJECT.mapLayers())
    window.show()
    window.runButton().click()
    wait(window.runButton().isEnabled)
    wait(lambda: True)  # The layers are stacked once they are all loaded.
    nodes = [node for node in PROJECT.layerTreeRoot().findLayers() if node.layerId() not in before]
    outputs = {str(value): output for output, value in window.results().items()}
    return {
        "results": window.results(),
        "log": window.findChild(QTextEdit, "txtLog").toPlainText(),
        "layers": {outputs[node.layerId()]: legend(node.layer()) for node in nodes},
    }


def legend(layer):
    """Count the features under each label. One that is drawn twice, or not at all, gets no true label."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    counts = Counter()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        counts[" & ".join(labels[key] for key in keys if key in labels)] += 1
    renderer.stopRender(context)
    return counts


def drawn(file, *names):
    """Open a GeoPackage's layers. Return their legends, and save a picture of each one's first feature."""
    found = {}
    for name in names:
        layer = core.QgsVectorLayer(f"{file}|layername={name}")
        found[name], settings = legend(layer), core.QgsMapSettings()
        layer.setSubsetString("fid = 1")
        settings.setLayers([layer])
        settings.setOutputSize(QSize(200, 200))
        settings.setDestinationCrs(layer.crs())
        settings.setExtent(next(layer.getFeatures()).geometry().boundingBox().buffered(50))
        job = core.QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        job.renderedImage().save(f"{name}.png")
    return found


def main():
    """Do a job for each line of the standard input, each in an empty project."""
    usual = dict(os.environ)
    for line in os.fdopen(0):
        folder, variables, job, arguments = json.loads(line)
        PROJECT.clear()
        gc.collect()  # Or a file of the last job would stay open, under a name that this one uses too.
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(usual | variables)
        try:
            Path("found.json").write_text(json.dumps(globals()[job](*arguments), default=lambda _: None))
            os.write(1, b"\njob done\n")
        except Exception:
            traceback.print_exc(file=sys.__stderr__)
            os.write(1, b"\njob failed\n")
    os._exit(0)  # Closing the window would ask whether to save.


QTimer.singleShot(0, main)
