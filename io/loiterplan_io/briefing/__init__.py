"""map.html: the mission briefing, as one Folium page that needs no network."""

from loiterplan_io.briefing.extras import Extras, Line, Section, SensorGroup
from loiterplan_io.briefing.page import briefing_html, briefing_map

__all__ = ["Extras", "Line", "Section", "SensorGroup", "briefing_html", "briefing_map"]
