"""Sentences and figures that the terminal and the page share."""

from loiterplan.debriefing.conduct import Conduct
from loiterplan.debriefing.findings import Findings
from loiterplan_io.plan import facts
from loiterplan_io.plan.facts import Facts, counted


def headline(findings: Findings) -> Facts:
    """Each is a figure and its caption. What was in reach is never called received."""
    outcomes, is_collect = findings.outcomes, findings.plan.mission == "collect"
    done = len(outcomes) - len(findings.remaining)
    if findings.hearing is None:
        verdict, received = "wholly in reach", ("?", "received: no gateway log")
    else:
        verdict = "emptied" if is_collect else "heard in full"
        received = (facts.data(sum(outcome.received or 0 for outcome in outcomes)), "received")
    slots = sum(flight.slots_planned for flight in findings.flights)
    left = "left" if findings.hearing else "left, at least"
    if len(findings.flights) < len(findings.plan.flights):
        left += ", with the flights that have no log"
    return [
        (f"{done:,}", f"of {counted(len(outcomes), 'sensor')} {verdict}"),
        (f"{sum(flight.slots_flown for flight in findings.flights):,}", f"of {counted(slots, 'slot')} flown"),
        (facts.data(sum(outcome.left for outcome in outcomes)), left),
        (facts.data(sum(outcome.planned for outcome in outcomes)), "planned"),
        (facts.data(sum(outcome.in_reach for outcome in outcomes)), "in reach"),
        received,
    ]


def flight_facts(findings: Findings, flight: Conduct) -> Facts:
    limits = findings.plan.limits
    rows = [
        ("Slots", f"{flight.slots_flown:,} of {flight.slots_planned:,} flown"),
        ("Time", f"{facts.minutes(flight.flown_s)}; planned, at most {facts.minutes(flight.planned_s)}"),
    ]
    if flight.typical_off_track_m is not None and flight.worst_altitude_error_m is not None:
        typical = f"typically {flight.typical_off_track_m:.0f} m off"
        way = "high" if flight.worst_altitude_error_m >= 0 else "low"
        rows += [
            ("Track", f"{typical}, at worst {flight.worst_off_track_m:.0f} m"),
            ("Altitude", f"at worst {abs(flight.worst_altitude_error_m):.0f} m {way}"),
        ]
    if flight.lowest_height_m is not None:
        flown = f"{flight.lowest_height_m:.0f} to {flight.highest_height_m:.0f} m above the ground"
        rows.append(
            (
                "Height",
                f"{flown} after the climb-out; limits {limits.min_height_m:g} to {limits.max_height_m:g} m",
            )
        )
    if flight.nearest_no_fly_m is not None:
        clear = f"{flight.nearest_no_fly_m:,.0f} m clear"
        rows.append(("No-fly", f"inside for {flight.in_no_fly_s:.0f} s" if flight.in_no_fly_s else clear))
    if findings.plan.operating_area:
        outside_s = flight.outside_area_s
        rows.append(("Area", f"outside for {outside_s:.0f} s" if outside_s else "always inside"))
    return rows


def calibration_line(findings: Findings) -> str:
    calibration, radio = findings.calibration, findings.plan.radio
    return (
        f"The next plan has extra_loss_db {calibration.extra_loss_db:g} (was {radio.extra_loss_db:g}) and "
        f"margin_db {calibration.margin_db:g} (was {radio.margin_db:g})."
    )


def next_step(findings: Findings) -> str:
    """What comes before the command, if there is one."""
    if findings.remaining:
        return "To plan a flight for what is left:"
    if findings.hearing is None:
        return "Every sensor was in reach. Only the gateway's log (--received) can say that its data came."
    return "No data is left. Give calibration.toml to later plans of this site with --config."
