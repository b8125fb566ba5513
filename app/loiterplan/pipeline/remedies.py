"""What to do about a sensor that is not served. Only what could work with these settings is offered."""

from collections import Counter

from loiterplan.settings.schema import Settings
from loiterplan_core.collect.reasons import Reason as CollectReason
from loiterplan_core.monitor.reasons import Reason

_MORE_AIRCRAFT = "raise --max-uavs"
_COLLECT = "empty each sensor once with --mission collect"
_ROTA = "let sensors take turns with --freshness 1"
_LONGER_ROTA = "raise --rota-laps or --freshness"
_FEWER_LAPS = "ask for fewer --laps or --rota-laps"
_REFINED = "use --method refined"
_LESS_DATA = "lower the demand"
_FASTER = "use a faster --radio"
_MORE_REACH = "use a --radio with more reach"
_CLOSER = "move --home closer"
_MORE_RANGE = "raise the endurance or limits.max_range_m"
_STRONGER = ("use a stronger --radio", "lower radio.margin_db or limits.min_height_m")
_HIGHER = "raise radio.antenna_height_m or limits.max_height_m"
_ZONES = ("check the no-fly zones and the operating area", _MORE_REACH)
_WIDER_BAND = "widen the band from limits.min_height_m to limits.max_height_m"
_LARGER_DEM = "use a DEM that reaches farther beyond the sensors"
_NO_ROUTE = ("try another --home", _WIDER_BAND, _MORE_REACH)

_REMEDIES: dict[str, tuple[str, ...]] = {
    Reason.NO_GROUND: ("use a DEM that covers the whole survey",),
    Reason.TOO_FAR: (_CLOSER, _FEWER_LAPS, _MORE_RANGE),
    Reason.DWELL: (_FASTER, _LESS_DATA),
    Reason.DUTY: (_LESS_DATA, _FASTER, _FEWER_LAPS, _COLLECT),
    Reason.TOO_LONG: (_COLLECT, _LESS_DATA, _FASTER),
    Reason.WEAK: _STRONGER,
    Reason.FULL: (_MORE_AIRCRAFT, _REFINED, _ROTA, _LONGER_ROTA, _COLLECT, _LESS_DATA),
    Reason.PUSHED: (_REFINED, _MORE_AIRCRAFT, _ROTA, _LONGER_ROTA, _COLLECT, _LESS_DATA),
    Reason.HIDDEN: (_MORE_AIRCRAFT, _REFINED, _COLLECT, _HIGHER),
    Reason.OUT_OF_RANGE: (_MORE_AIRCRAFT, _REFINED, _FEWER_LAPS, _COLLECT, _MORE_REACH),
    Reason.ZONES: _ZONES,
    Reason.STEEP: (_WIDER_BAND, _MORE_REACH),
    Reason.OFF_DEM: (_LARGER_DEM,),
    Reason.NO_ROUTE: _NO_ROUTE,
    Reason.SMALL_RINGS: (_MORE_AIRCRAFT, _FEWER_LAPS, _COLLECT, _LESS_DATA),
    Reason.NO_CALLS: (_MORE_AIRCRAFT, _FEWER_LAPS, _FASTER),
    Reason.BRIEF: (_COLLECT, _LESS_DATA, _FASTER),
    Reason.SHADOWED: (_HIGHER, "move the sensor"),
    Reason.OUT_OF_TIME: ("raise --time-limit",),
    CollectReason.FLIGHTS: ("allow more --flights",),
    CollectReason.TOO_FAR: (_CLOSER, _MORE_RANGE),
    CollectReason.WEAK: _STRONGER,
    CollectReason.DUTY: (_FASTER, "check radio.duty_cycle"),
    CollectReason.DWELL: (_FASTER, "check radio.max_dwell_s"),
    CollectReason.HIDDEN: (_HIGHER,),
    CollectReason.ZONES: _ZONES,
    CollectReason.STEEP: (_WIDER_BAND, _MORE_REACH),
    CollectReason.OFF_DEM: (_LARGER_DEM,),
    CollectReason.NO_ROUTE: _NO_ROUTE,
}


def remedy(reason: str, settings: Settings, flying: int = 0) -> str:
    """One sentence. `flying` is the number of aircraft in the plan."""
    has_rota = settings.laps_of_rota > 1
    applies = {
        # A fleet that was fixed is all that its owner has, and one under its limit had no use for more.
        _MORE_AIRCRAFT: settings.uavs is None and flying >= settings.max_uavs,
        _COLLECT: not settings.is_study,
        _ROTA: not has_rota and settings.laps != 1,
        _LONGER_ROTA: has_rota,
        _FEWER_LAPS: settings.least_laps > 1 and not settings.is_study,
        _REFINED: settings.method == "paper",
    }
    *others, last = (option for option in _REMEDIES[reason] if applies.get(option, True))
    text = f"{', '.join(others)}, or {last}" if others else last
    return f"{text[0].upper()}{text[1:]}."


def nothing_served(reasons: Counter[Reason], settings: Settings) -> str:
    # Only some sensors are diagnosed in full, and those say more than the rest.
    reason = max(reasons, key=lambda reason: (reason is not Reason.OUT_OF_RANGE, reasons[reason]))
    return f"no sensor can be served: {reason}. {remedy(reason, settings)}"
