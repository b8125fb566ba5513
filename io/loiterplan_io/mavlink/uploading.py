"""Load one aircraft with a flight's mission and fence, and prove that it holds and accepts them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from loiterplan_core.errors import LinkError, UnsafePlanError
from loiterplan_io.mavlink import identity
from loiterplan_io.mavlink.acceptance import REJECTIONS, Verdict, px4_holds, px4_verdict, skips_takeoff
from loiterplan_io.mavlink.leftovers import leftover_warnings
from loiterplan_io.mavlink.link import Link, Timing
from loiterplan_io.mavlink.queries import read_messages
from loiterplan_io.mavlink.readback import first_difference
from loiterplan_io.mavlink.suitability import unmet_needs
from loiterplan_io.mavlink.transfer import NotReplacedError, Store, clear_mission, fetch_items, send_items
from loiterplan_io.mavlink.voices import Message
from loiterplan_io.mavlink.whereabouts import Place, judge_places
from loiterplan_io.missions.fence_polygons import fence_items
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.mission import Mission, build_missions
from loiterplan_io.plan.choice import choose_flight, flights_of
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.records import Autopilot

UNTOUCHED = "Nothing on the aircraft was changed."
FENCE_IN_DOUBT = "The aircraft's fence may be wrong and its mission is the old one: do not fly it."
OLD_MISSION = "The aircraft has the new fence but still its old mission: do not fly it."
NO_MISSION = "The aircraft may now have no mission: do not fly it. Upload again."
UNUSABLE = (
    "The aircraft's mission is now unusable, as it may mix old and new items: do not fly it. Upload again."
)
OLD_OR_NEW = "The aircraft may have its old mission or the new one: do not fly it. Upload again."
UNPROVEN = "The mission was sent but is not proven right: do not fly it. Upload again."
LOADED = "The mission is loaded and was read back."

_UNJUDGED = {
    Verdict.NO_POSITION: (
        "PX4 HAS NOT ACCEPTED THE MISSION YET: it judges one only when it knows its position. "
        "Upload again at the field, once it has a fix."
    ),
    Verdict.UNTOLD: (
        "PX4 DID NOT SAY WHETHER IT ACCEPTS THE MISSION; before 1.17 it does not report that. It raised no "
        "objection. Before you launch, see that your ground station offers to start the mission."
    ),
}


@dataclass(frozen=True)
class UploadReport:
    flight_id: str
    plan_id: str
    aircraft: str  # its firmware and system number
    mission_items: int
    fence_points: int
    accepted: bool  # False where PX4 gave no verdict
    parameters: list[str]  # those that do not suit the flight or could not be read
    warnings: list[str]
    remarks: list[str]  # the aircraft's own warnings
    other_flights: str | None  # a sentence, if the aircraft has several

    def lines(self) -> list[str]:
        fence = f" and a fence of {self.fence_points} points" if self.fence_points else ""
        holds = f"{self.aircraft} holds {self.mission_items} mission items{fence}"
        outcome = "read back and accepted" if self.accepted else "read back and compared"
        lines = [f"{self.flight_id} of plan {self.plan_id}: {holds}, {outcome}."]
        if self.other_flights:
            lines.append(self.other_flights)
        lines += _parameter_lines(self.parameters) or ["Its parameters suit the mission."]
        lines += [f'The aircraft says: "{remark}"' for remark in self.remarks]
        return lines + [f"Warning: {warning}" for warning in self.warnings]


def upload(
    plan: PlanDocument,
    flight_id: str,
    link: str,
    baud: int = 57600,
    *,
    system: int | None = None,
    timing: Timing | None = None,
) -> UploadReport:
    """Never arms, changes mode or sets a parameter. An error says what state the aircraft is left in."""
    (mission,) = build_missions(plan, [choose_flight(plan, flight_id)])
    autopilot, fence = mission.flight.autopilot, fence_items(mission.fence)
    items = [mission.home, *mission.items] if autopilot == "ardupilot" else mission.items

    with Link(link, baud, timing or Timing(), system) as aircraft:
        with _leaving(aircraft, UNTOUCHED):
            firmware = _identify(aircraft, mission)
            warnings = judge_places(mission.flight, _places(aircraft))
            parameters = unmet_needs(aircraft, mission, firmware)
            warnings += leftover_warnings(aircraft, mission)
            must_clear = autopilot == "px4" and px4_holds(aircraft, items)
        _load(aircraft, autopilot, items, fence, must_clear)
        with _leaving(aircraft, LOADED):
            verdict, current = _verdict(aircraft, autopilot, firmware)

    if verdict is Verdict.REJECTED:
        rejected = f"PX4 stored {flight_id}'s mission and then rejected it, so it will not fly it."
        said = _said(aircraft) or " It gave no reason; a ground station may show one."
        raise UnsafePlanError("\n".join([rejected + said, *_parameter_lines(parameters), *warnings]))
    if verdict in _UNJUDGED:
        warnings.insert(0, _UNJUDGED[verdict])
    if current is not None and skips_takeoff(current, len(items) - len(mission.items)):
        warnings.append(
            f"The aircraft would start at item {current.seq} and skip the takeoff. "
            "Restart the mission in a ground station, or reboot it."
        )
    return UploadReport(
        flight_id=mission.flight.id,
        plan_id=mission.plan_id,
        aircraft=f"{identity.firmware_name(autopilot, firmware)} system {aircraft.target[0]}",
        mission_items=len(items),
        fence_points=len(fence),
        accepted=verdict is Verdict.ACCEPTED,
        parameters=parameters,
        warnings=warnings,
        remarks=aircraft.remarks.latest(only_warnings=True),
        other_flights=_other_flights(mission),
    )


@contextmanager
def _leaving(aircraft: Link, state: str, if_not_replaced: str = "") -> Iterator[None]:
    """Adds to any failure what the aircraft said, and the state that it is left in."""
    try:
        yield
    except NotReplacedError as error:
        raise LinkError(f"{error}{_said(aircraft)} {if_not_replaced or state}") from error
    except (LinkError, UnsafePlanError) as error:
        raise type(error)(f"{error}{_said(aircraft)} {state}") from error
    except KeyboardInterrupt as error:
        raise LinkError(f"the upload was interrupted. {state}") from error


def _said(aircraft: Link) -> str:
    remarks = ", ".join(f'"{remark}"' for remark in aircraft.remarks.latest())
    return f" The aircraft said: {remarks}." if remarks else ""


def _parameter_lines(faults: list[str]) -> list[str]:
    heading = "DO NOT FLY YET. Set these parameters first; upload changes none:"
    return [heading, *(f"  {fault}" for fault in faults)] if faults else []


def _identify(aircraft: Link, mission: Mission) -> tuple[int, int] | None:
    """The firmware's version, if it is known."""
    autopilot = mission.flight.autopilot
    identity.refuse_other_kinds(aircraft.find_aircraft(), autopilot)
    identity.require_answers(aircraft, autopilot)
    if mission.fence:
        identity.require_mavlink_2(aircraft, autopilot)
    return identity.supported_firmware(aircraft, autopilot)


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


def _load(
    aircraft: Link, autopilot: Autopilot, items: list[Item], fence: list[Item], must_clear: bool
) -> None:
    """The fence goes first, because PX4 judges a mission against the fence that it holds."""
    so_far = UNTOUCHED
    if fence:
        with _leaving(aircraft, FENCE_IN_DOUBT, so_far):
            send_items(aircraft, Store.FENCE, fence)
            _read_back(aircraft, Store.FENCE, fence, autopilot)
        so_far = OLD_MISSION
    if must_clear:
        with _leaving(aircraft, NO_MISSION):
            clear_mission(aircraft)
        so_far = NO_MISSION
    if autopilot == "px4":
        with _leaving(aircraft, so_far):
            aircraft.wait(aircraft.timing.reply_s)  # for its verdict on the old mission and the new fence
    aircraft.remarks.forget((*REJECTIONS, "PreArm: Fence", "PreArm: Polygon"))  # these were of the old load
    # ArduPlane overwrites its mission item by item, and PX4 swaps in a whole one.
    with _leaving(aircraft, UNUSABLE if autopilot == "ardupilot" else OLD_OR_NEW, so_far):
        send_items(aircraft, Store.MISSION, items)
    with _leaving(aircraft, UNPROVEN):
        _read_back(aircraft, Store.MISSION, items, autopilot)


def _read_back(aircraft: Link, store: Store, items: list[Item], autopilot: Autopilot) -> None:
    held = fetch_items(aircraft, store, aircraft.timing.patience_s)
    own_home = store == Store.MISSION and autopilot == "ardupilot"  # it puts its real home in item 0
    if difference := first_difference(items, held, autopilot, skip=int(own_home)):
        raise UnsafePlanError(f"the {store.name.lower()} read back from the aircraft is wrong: {difference}.")


def _verdict(
    aircraft: Link, autopilot: Autopilot, firmware: tuple[int, int] | None
) -> tuple[Verdict, Message | None]:
    """ArduPlane judges each item as it arrives, and so has accepted what it holds."""
    if autopilot == "px4":
        return px4_verdict(aircraft, firmware)
    with suppress(LinkError):
        return Verdict.ACCEPTED, read_messages(aircraft, "MISSION_CURRENT").get("MISSION_CURRENT")
    return Verdict.ACCEPTED, None


def _other_flights(mission: Mission) -> str | None:
    uav = mission.flight.uav.id
    ids = [flight.id for flight in flights_of(mission.flight.plan, uav)]
    if len(ids) == 1:
        return None
    number = ids.index(mission.flight.id) + 1
    following = f" After it lands, upload --flight {ids[number]}." if number < len(ids) else ""
    return f"This is flight {number} of the {len(ids)} that {uav} makes.{following}"
