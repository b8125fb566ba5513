"""The run itself and what comes back: progress, errors, cancelling, layers, models and the dialog."""

import gc
import os

import processing
from processing.core.ProcessingConfig import ProcessingConfig
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import QEventLoop, QTimer
from rig import Log, failure, plan, same, says, sensors, use_spy


def algorithm():
    return QgsApplication.processingRegistry().createAlgorithmById("loiterplan:plan")


def loaded(name):
    (found,) = QgsProject.instance().mapLayersByName(name)
    return found


def drawn_colours(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for row in layer.getFeatures():
        context.expressionContext().setFeature(row)
        colours.append(renderer.symbolsForFeature(row, context)[0].color().name())
    renderer.stopRender(context)
    return colours


def test_progress_and_warnings_reach_the_log(folder):
    log = Log()
    plan(folder, log)
    assert 40 in log.percents
    same(log.warnings[0], "Warning: home was picked; give “Home”")
    says(log.warnings[1], "1 of 3 sensors are not served")


def test_an_error_names_the_layer_and_the_dialogs_field(folder):
    os.environ["SPY_ERROR"] = "{survey}: row 3 is bad.\nGive --demand-column."
    same(failure(folder), "“field A”: row 3 is bad.\nGive “Demand field”.")
    os.environ["SPY_ERROR"] = "Raise --max-uavs."
    says(failure(folder), "Raise --max-uavs.", "Config file")


def test_the_provider_setting_beats_the_environment(folder):
    other = folder / "other"
    other.write_text("#!/bin/sh\necho 'error: the other one ran' >&2; exit 2\n")
    other.chmod(0o755)
    ProcessingConfig.setSettingValue("LOITERPLAN_EXECUTABLE", str(other))
    try:
        same(failure(folder), "the other one ran")
    finally:
        ProcessingConfig.setSettingValue("LOITERPLAN_EXECUTABLE", "")


def test_cancel_works_on_the_main_thread(folder):
    """As in batch mode, where the click arrives through the event loop."""
    os.environ["SPY_SLEEP_S"] = "30"
    use_spy(folder)
    log = Log()
    log.progressChanged.connect(lambda _: QTimer.singleShot(0, log.cancel))
    parameters = {"INPUT": sensors(), "OUTPUT_FOLDER": str(folder / "out")}
    _, succeeded = algorithm().run(parameters, processing.createContext(), log)
    same((succeeded, log.errors), (False, ["Cancelled."]))
    assert not (folder / "out").exists()


def test_a_background_run_loads_styled_layers_that_hold_no_file(folder):
    use_spy(folder)
    log, context, loop, plan_missions = Log(), processing.createContext(), QEventLoop(), algorithm()
    parameters = {"INPUT": sensors().id(), "OUTPUT_FOLDER": str(folder / "out")}
    task = QgsProcessingAlgRunnerTask(plan_missions, parameters, context, log)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    gc.collect()
    assert handleAlgorithmResults(plan_missions, context, log)
    same(log.errors, [])
    rings, legs, points = (loaded(f"field A {name}") for name in ("rings", "legs", "sensors"))
    same({layer.providerType() for layer in (rings, legs, points)}, {"memory"})
    same(drawn_colours(rings), ["#0072b2", "#e69f00"])
    same(drawn_colours(legs), ["#0072b2"])
    same(drawn_colours(points), ["#0072b2", "#e69f00", "#000000"])
    same([row["id"] for row in points.getFeatures()], ["007", "8", "2024-01-02"])
    same([row["altitude_m"] for row in rings.getFeatures()], [60, 80.5])
    same(rings.getFeature(2).geometry().length(), 2)  # degrees, across the antimeridian
    assert rings.labelsEnabled() and "served" not in rings.fields().names()


def test_a_collect_plan_is_coloured_by_flight_and_loads_no_empty_layer(folder):
    use_spy(folder)
    parameters = {"INPUT": sensors(), "OUTPUT_FOLDER": str(folder / "out"), "MISSION": "collect"}
    results = processing.runAndLoadResults("loiterplan:plan", parameters, feedback=Log())
    same([results[name] for name in ("FLEET_SIZE", "FLIGHT_COUNT", "SERVED", "UNSERVED")], [1, 2, 1, 1])
    names = sorted(layer.name() for layer in QgsProject.instance().mapLayers().values())
    same(names, ["field A", "field A legs", "field A sensors", "field A slots"])
    same(drawn_colours(loaded("field A legs")), ["#0072b2", "#e69f00", "#e69f00"])
    same(drawn_colours(loaded("field A sensors")), ["#e69f00", "#000000"])
    results = processing.run("loiterplan:plan", {**parameters, "RETURNS": "TEMPORARY_OUTPUT"})
    same((results["RETURNS"].featureCount(), results["RINGS"].featureCount()), (1, 0))


def test_the_demand_keeps_its_unit_and_the_endurance_goes_in_seconds(folder):
    given = plan(folder, MISSION="collect", DEMAND="200 kB", FLIGHTS=3, ENDURANCE=42.5)
    del given["survey"]
    same(given, {"--mission": "collect", "--demand": "200 kB", "--flights": "3", "--endurance": "2550"})


def test_layers_can_be_saved_whatever_their_fields_are_called(folder):
    plan(folder, SENSORS=str(folder / "sensors.gpkg"))
    rows = QgsVectorLayer(str(folder / "sensors.gpkg")).getFeatures()
    same([(row["fid_"], row["served"]) for row in rows], [("a", True), ("a", True), ("b", False)])


def test_a_batch_runs_to_the_end_and_loads_its_layers(folder):
    use_spy(folder)
    dialog, survey, reports = BatchAlgorithmDialog(algorithm()), sensors(), len(resultsList.getResults())
    panel = dialog.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row in range(2):
        wrapper = panel.wrappers[row][panel.parameter_to_column["INPUT"]]
        wrapper.setParameterValue(survey.id(), processing.createContext())
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT_FOLDER"])
        cell.setValue(str(folder / f"row{row}"))
    dialog.show()  # a hidden one deletes itself when its task ends
    dialog.runAlgorithm()
    while len(resultsList.getResults()) == reports:  # the batch's summary comes last
        QgsApplication.processEvents()
    same(sorted(path.parent.name for path in folder.glob("*/plan.geojson")), ["row0", "row1"])
    same(len(QgsProject.instance().mapLayersByName("field A rings")), 2)


def test_a_skipped_layer_is_not_made(folder):
    use_spy(folder)
    parameters = {"INPUT": sensors(), "OUTPUT_FOLDER": str(folder / "out"), "LEGS": None}
    results = processing.run("loiterplan:plan", parameters)
    same((results["RINGS"].featureCount(), "LEGS" in results), (2, False))


def test_a_model_uses_the_layers_and_loads_only_its_own_outputs(folder):
    use_spy(folder)
    source = QgsProcessingModelChildParameterSource
    first = QgsProcessingModelChildAlgorithm("loiterplan:plan")
    first.setChildId("plan")
    first.addParameterSources("INPUT", [source.fromStaticValue(sensors().id())])
    second = QgsProcessingModelChildAlgorithm("native:extractbyexpression")
    second.setChildId("unserved")
    second.addParameterSources("INPUT", [source.fromChildOutput("plan", "SENSORS")])
    second.addParameterSources("EXPRESSION", [source.fromStaticValue("not served")])
    output = QgsProcessingModelOutput("left out", "left out")
    output.setChildId("unserved")
    output.setChildOutputName("OUTPUT")
    second.setModelOutputs({"left out": output})
    model = QgsProcessingModelAlgorithm("model")
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (destination,) = model.destinationParameterDefinitions()
    log = Log()
    processing.runAndLoadResults(model, {destination.name(): "TEMPORARY_OUTPUT"}, feedback=log)
    same([row["unserved_reason"] for row in loaded("left out").getFeatures()], ["too far"])
    same(QgsProject.instance().count(), 2)
    says(log.warnings[-1], "temporary folder")


def test_untouched_widgets_set_nothing_and_chosen_ones_arrive(folder):
    """A default that slipped through would silently beat the config file."""
    context, plan_missions = processing.createContext(), algorithm()
    chosen = {"RADIO": "xbee24", "AIRCRAFT": "skywalker-x8", "WIND": 0, "UAVS": 1}
    for dialog in (QgsProcessingGui.WidgetType.Standard, QgsProcessingGui.WidgetType.Batch):
        for values in ({}, chosen):
            parameters = {}
            for definition in plan_missions.parameterDefinitions()[1:]:
                if not definition.isDestination():
                    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(definition, dialog)
                    widget = wrapper.createWrappedWidget(context)
                    if definition.name() in values:
                        wrapper.setParameterValue(values[definition.name()], context)
                    parameters[definition.name()] = wrapper.parameterValue()
                    widget.deleteLater()
            given = plan(folder, **parameters)
            del given["survey"]
            same(given, {f"--{name.lower()}": str(value) for name, value in values.items()})
