"""What an aircraft holds from before, and what becomes of it."""

from collections.abc import Iterator

from loiterplan_core.errors import LinkError
from loiterplan_io.mavlink.identity import speaks_mavlink_1
from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.readback import first_difference
from loiterplan_io.mavlink.transfer import Store, fetch_items
from loiterplan_io.missions.fence import Fencer
from loiterplan_io.missions.fence_polygons import fence_items
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.mission import Mission


def leftover_warnings(link: Link, mission: Mission) -> Iterator[str]:
    flight, fence = mission.flight, fence_items(mission.fence)
    old = _try_fetch(link, Store.FENCE)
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
    if rally := _try_fetch(link, Store.RALLY):
        yield (
            f"The aircraft has rally points ({len(rally)}). "
            "A return may go to one instead of home, and the plan did not check them."
        )


def _try_fetch(link: Link, store: Store) -> list[Item] | None:
    if speaks_mavlink_1(link):
        return None
    try:
        return fetch_items(link, store, link.timing.optional_s)
    except LinkError:
        return None  # not every firmware has this store, and a dead link fails the next step
