"""Load one aircraft with its mission and fence, and prove that it holds them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_core.errors import InputError, LinkError, UnsafePlanError
from loiterplan_io.mavlink.link import Link, Message, Timing
from loiterplan_io.mavlink.queries import read_messages, read_parameters
from loiterplan_io.mavlink.readback import first_difference
from loiterplan_io.mavlink.transfer import RefusedAtOnceError, Store, fetch_items, send_items
from loiterplan_io.mavlink.whereabouts import Place, judge_places
from loiterplan_io.missions.fence import Fencer
from loiterplan_io.missions.fence_polygons import fence_items
from loiterplan_io.missions.flight import AUTOPILOT_NAMES
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.mission import Mission, build_missions
from loiterplan_io.missions.needs import Requirement, Setting
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.records import Autopilot

AUTOPILOTS: dict[int, Autopilot] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ardupilot",
    mavlink.MAV_AUTOPILOT_PX4: "px4",
}
UNTOUCHED = "Nothing on the aircraft was changed."
UNUSABLE = (
    "The aircraft's mission is now unusable, as it may mix old and new items: do not fly it. Upload again."
)
FENCE_IN_DOUBT = "The aircraft's fence may be wrong and its mission is the old one: do not fly it."
OLD_MISSION = "The aircraft has the new fence but still its old mission: do not fly it."


@dataclass(frozen=True)
class UploadReport:
    uav_id: str
    aircraft: str  # its autopilot and system number
    mission_items: int
    fence_points: int
    parameters: list[str]  # those that differ from the .param file or could not be read
    warnings: list[str]

    def lines(self) -> list[str]:
        fence = f" and a fence of {self.fence_points} points" if self.fence_points else ""
        holds = f"{self.aircraft} holds {self.mission_items} mission items{fence}"
        lines = [f"{self.uav_id}: {holds}, read back and compared."]
        if self.parameters:
            lines.append("Set these parameters before flight; upload changes none:")
            lines += [f"  {line}" for line in self.parameters]
        else:
            lines.append("Its parameters suit the mission.")
        return lines + [f"Warning: {warning}" for warning in self.warnings]


def upload(
    plan: PlanDocument, uav_id: str, link: str, baud: int = 57600, *, timing: Timing | None = None
) -> UploadReport:
    """Never arms, changes mode or sets a parameter. An error says what state the aircraft is left in."""
    flights = [flight for flight in plan.flights if flight.id == uav_id]
    if not flights:
        names = ", ".join(flight.id for flight in plan.flights[:10]) + (
            ", …" if len(plan.flights) > 10 else ""
        )
        raise InputError(f"--uav {uav_id!r} is not in the plan, whose aircraft are {names or 'none'}.")
    (mission,) = build_missions(plan, flights)
    autopilot, fence = mission.flight.autopilot, fence_items(mission.fence)
    items = [mission.home, *mission.items] if autopilot == "ardupilot" else mission.items
    needs: list[Setting | Requirement] = [*mission.settings, *mission.requirements]

    with Link(link, baud, timing or Timing()) as aircraft:
        with _leaving(UNTOUCHED):
            _refuse_other_kinds(aircraft.find_aircraft(), autopilot)
            warnings = judge_places(mission.flight, _places(aircraft))
            values = read_parameters(aircraft, [need.name for need in needs], autopilot)
            warnings += _leftovers(aircraft, mission)
        # The fence goes first, because PX4 judges a mission against the fence that it holds.
        if fence:
            with _leaving(FENCE_IN_DOUBT, if_refused=UNTOUCHED):
                _load(aircraft, Store.FENCE, fence, autopilot)
        with _leaving(UNUSABLE, if_refused=OLD_MISSION if fence else UNTOUCHED):
            _load(aircraft, Store.MISSION, items, autopilot)
        with suppress(LinkError), _leaving("The mission is loaded and was read back."):
            warnings += _starting_point(aircraft, len(items) - len(mission.items))

    name = f"{AUTOPILOT_NAMES[autopilot]} system {aircraft.target[0]}"
    return UploadReport(uav_id, name, len(items), len(fence), list(_unmet(needs, values)), warnings)


@contextmanager
def _leaving(state: str, if_refused: str = "") -> Iterator[None]:
    """Adds to any failure the state that it leaves the aircraft in."""
    try:
        yield
    except RefusedAtOnceError as error:
        raise LinkError(f"{error} {if_refused}") from error
    except (LinkError, UnsafePlanError) as error:
        raise type(error)(f"{error} {state}") from error
    except KeyboardInterrupt as error:
        raise LinkError(f"the upload was interrupted. {state}") from error


def _refuse_other_kinds(heartbeat: Message, autopilot: Autopilot) -> None:
    found = AUTOPILOTS.get(heartbeat.autopilot)
    if found is None:
        raise UnsafePlanError(
            f"the aircraft runs neither ArduPilot nor PX4 (MAV_AUTOPILOT {heartbeat.autopilot})."
        )
    if heartbeat.type != mavlink.MAV_TYPE_FIXED_WING:
        kind = mavlink.enums["MAV_TYPE"].get(heartbeat.type)
        name = kind.name if kind else f"MAV_TYPE {heartbeat.type}"
        raise UnsafePlanError(f"the vehicle is a {name}, and these missions are for a fixed wing.")
    if found != autopilot:
        raise UnsafePlanError(
            f"the aircraft runs {AUTOPILOT_NAMES[found]}, and the plan is for {AUTOPILOT_NAMES[autopilot]}. "
            f"Export or plan again with --autopilot {found}."
        )


def _places(aircraft: Link) -> list[Place]:
    """Both count: home is usually set anew on arming, but can be locked."""
    heard, places = read_messages(aircraft, "GLOBAL_POSITION_INT", "HOME_POSITION"), []
    if now := heard.get("GLOBAL_POSITION_INT"):
        places.append(Place("the aircraft", now.lon / 1e7, now.lat / 1e7, now.alt / 1e3))
    if home := heard.get("HOME_POSITION"):
        places.append(
            Place("the aircraft's home", home.longitude / 1e7, home.latitude / 1e7, home.altitude / 1e3)
        )
    return [place for place in places if place.lon or place.lat]  # zeros mean no fix


def _leftovers(aircraft: Link, mission: Mission) -> Iterator[str]:
    """What the aircraft holds from before, and what becomes of it."""
    flight, fence = mission.flight, fence_items(mission.fence)
    old = _try_fetch(aircraft, Store.FENCE)
    if old is None:
        fate = "has been replaced" if fence else "is still there: look at it in a ground station"
        yield f"The aircraft's earlier fence could not be read. If it had one, that {fate}."
    elif old and fence and first_difference(fence, old, flight.autopilot):
        yield f"The aircraft's earlier fence of {len(old)} points has been replaced by the plan's."
    elif old and not fence:
        clear = Fencer(flight.plan).leaves_clear(old, flight)
        verdict = (
            "The flight stays clear of it."
            if clear
            else "THIS FLIGHT WOULD BREACH IT: clear it in a ground station, or plan with it as --no-fly."
        )
        yield f"The plan has no fence, and the aircraft keeps its earlier one of {len(old)} points. {verdict}"
    if rally := _try_fetch(aircraft, Store.RALLY):
        yield (
            f"The aircraft has rally points ({len(rally)}). "
            "A return may go to one instead of home, and the plan did not check them."
        )


def _try_fetch(aircraft: Link, store: Store) -> list[Item] | None:
    try:
        return fetch_items(aircraft, store, aircraft.timing.optional_s)
    except LinkError:
        return None  # not every firmware has this store, and a dead link fails the next step


def _load(aircraft: Link, store: Store, items: list[Item], autopilot: Autopilot) -> None:
    send_items(aircraft, store, items)
    held = fetch_items(aircraft, store, aircraft.timing.patience_s)
    own_home = store == Store.MISSION and autopilot == "ardupilot"  # it puts its real home in item 0
    if difference := first_difference(items, held, autopilot, skip=int(own_home)):
        raise UnsafePlanError(f"the {store.name.lower()} read back from the aircraft is wrong: {difference}.")


def _starting_point(aircraft: Link, takeoff_seq: int) -> Iterator[str]:
    """ArduPlane keeps its place in the mission through an upload."""
    current = read_messages(aircraft, "MISSION_CURRENT").get("MISSION_CURRENT")
    if current and takeoff_seq < current.seq < 0xFFFF:
        yield (
            f"The aircraft would start at item {current.seq} and skip the takeoff. "
            "Restart the mission in a ground station, or reboot it."
        )


def _unmet(needs: list[Setting | Requirement], values: dict[str, float]) -> Iterator[str]:
    for need in needs:
        if need.name not in values:
            yield f"{need.name} could not be read, and must be {need.wanted}: {need.why}"
        elif not need.allows(values[need.name]):
            yield f"{need.name} is {values[need.name]:g}, and must be {need.wanted}: {need.why}"
