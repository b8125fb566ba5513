"""Draws the loaded layers in the colours of the briefing map."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRenderer,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

# QGIS owns a post-processor's C++ half only; without this its Python half is collected before it runs.
_kept: list[Styler] = []


class Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, kind: str, colours: dict[str, str]) -> None:
        super().__init__()
        self._kind, self._colours = kind, colours

    def attach(self, details: QgsProcessingContext.LayerDetails) -> None:
        _kept.append(self)
        details.setPostProcessor(self)

    def postProcessLayer(self, layer: QgsVectorLayer, context: object, feedback: object) -> None:
        layer.setRenderer(self._renderer())
        if self._kind in ("sensor", "remaining"):
            layer.setDisplayExpression('"id"')
        if self._kind == "ring":
            layer.setLabeling(_ring_labels())
            layer.setLabelsEnabled(True)
        layer.triggerRepaint()

    def _renderer(self) -> QgsFeatureRenderer:
        if self._kind == "remaining":
            return QgsSingleSymbolRenderer(_marker("diamond", "#d55e00", 4, outline_color="white"))
        draw = {"ring": _ring, "leg": _leg, "sensor": _sensor, "slot": _slot, "return": _return}[self._kind]
        categories = [QgsRendererCategory(name, draw(colour), name) for name, colour in self._colours.items()]
        if self._kind == "sensor":
            # The empty value catches whatever no other category does. An unserved sensor may have a flight.
            categories.append(QgsRendererCategory("", _unserved(), "not served"))
            # A monitor flight has its aircraft's name, and its sensors' `flight` may be the survey's own.
            owner = "flight" if all(name.startswith("flight-") for name in self._colours) else "uav"
            return QgsCategorizedSymbolRenderer(f'if("served", "{owner}", NULL)', categories)
        renderer = QgsCategorizedSymbolRenderer("flight", categories)
        if self._kind == "leg":
            renderer = QgsRuleBasedRenderer.convertFromRenderer(renderer)
            from_home = "\"leg\" IN ('outbound', 'tour')"
            renderer.rootRule().appendChild(
                QgsRuleBasedRenderer.Rule(_home(), filterExp=from_home, label="home")
            )
        return renderer


def _ring(colour: str) -> QgsLineSymbol:
    return _with_arrows(QgsLineSymbol.createSimple({"line_color": colour, "line_width": "0.8"}), colour, 5)


def _with_arrows(symbol: QgsLineSymbol, colour: str, size_mm: float) -> QgsLineSymbol:
    arrows = QgsMarkerLineSymbolLayer.create({"interval": "35", "offset_along_line": "8", "rotate": "1"})
    arrows.setSubSymbol(_marker("filled_arrowhead", colour, size_mm, outline_style="no"))
    symbol.appendSymbolLayer(arrows)
    return symbol


def _leg(colour: str) -> QgsLineSymbol:
    line = QgsLineSymbol.createSimple({"line_color": colour, "line_width": "0.4", "line_style": "dash"})
    return _with_arrows(line, colour, 3.5)


def _slot(colour: str) -> QgsLineSymbol:
    return QgsLineSymbol.createSimple({"line_color": colour, "line_width": "1.3", "capstyle": "round"})


def _return(colour: str) -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple({"line_color": colour, "line_width": "2"})
    symbol.setOpacity(0.25)
    return symbol


def _home() -> QgsLineSymbol:
    """A star where a line starts."""
    start = {"geometryModifier": "start_point($geometry)", "SymbolType": "Marker"}
    star = QgsGeometryGeneratorSymbolLayer.create(start)
    star.setSubSymbol(_marker("star", "black", 6, outline_color="white", outline_width="0.3"))
    star.setRenderingPass(1)  # over every leg
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, star)  # the constructor would not take ownership of it
    return symbol


def _sensor(colour: str) -> QgsMarkerSymbol:
    return _marker("circle", colour, 2.6, outline_color="white", outline_width="0.2")


def _unserved() -> QgsMarkerSymbol:
    """Told apart by shape, so that it does not depend on seeing colour."""
    return _marker("cross_fill", "black", 4.5, angle="45", outline_color="white", outline_width="0.3")


def _marker(shape: str, colour: str, size_mm: float, **more: str) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": str(size_mm), **more})


def _ring_labels() -> QgsVectorLayerSimpleLabeling:
    text = QgsTextFormat()
    text.setSize(10)
    text.buffer().setEnabled(True)
    text.buffer().setColor(QColor("white"))
    settings = QgsPalLayerSettings()
    settings.setFormat(text)
    settings.fieldName = "\"flight\" || ', ' || round(\"altitude_m\") || ' m'"
    settings.isExpression = True
    # Upright by the ring's northernmost point, since a small ring would bend the text out of reading.
    settings.geometryGenerator = "start_point($geometry)"
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    settings.geometryGeneratorEnabled = True
    settings.placement = QgsPalLayerSettings.Placement.AroundPoint
    settings.dist = 1.5
    return QgsVectorLayerSimpleLabeling(settings)
