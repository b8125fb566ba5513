"""Compare an aircraft's parameters with what its mission needs."""

from dataclasses import replace

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.queries import read_parameters, request_message
from loiterplan_io.missions.mission import Mission
from loiterplan_io.missions.needs import Need, Setup


def unmet_needs(link: Link, mission: Mission, firmware: tuple[int, int] | None) -> list[str]:
    """A sentence for each parameter that does not suit the flight, or could not be read."""
    autopilot = mission.flight.autopilot
    needs: list[Need] = [*mission.settings, *mission.requirements]
    deciding = [(name,) for need in needs if need.when for name in need.when.reads]
    setup = Setup(read_parameters(link, deciding, autopilot), firmware)
    with_rangefinder = replace(setup, has_rangefinder=True)
    if _applying(needs, setup) != _applying(needs, with_rangefinder) and _has_rangefinder(link):
        setup = with_rangefinder

    needs = _applying(needs, setup)
    unread = [need.names for need in needs if need.name not in setup.parameters]
    values = setup.parameters | read_parameters(link, unread, autopilot)
    return [fault for need in needs if (fault := _fault(need, values))]


def _applying(needs: list[Need], setup: Setup) -> list[Need]:
    return [need for need in needs if need.when is None or need.when.holds(setup)]


def _has_rangefinder(link: Link) -> bool:
    def request() -> None:
        request_message(link, mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR)

    return any(
        message.get_type() == "DISTANCE_SENSOR"
        and message.orientation == mavlink.MAV_SENSOR_ROTATION_PITCH_270  # it points down
        for message in link.ask(request, link.timing.item_s, link.timing.listen_s)
    )


def _fault(need: Need, values: dict[str, float]) -> str | None:
    name = next((name for name in need.names if name in values), None)
    if name is None:
        return f"{' or '.join(need.names)} could not be read, and must be {need.wanted}: {need.why}"
    if not need.allows(values[name]):
        return f"{name} is {values[name]:g}, and must be {need.wanted}: {need.why}"
    return None
