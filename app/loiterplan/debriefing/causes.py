"""Why a sensor has data left."""

from enum import Enum


class Cause(Enum):
    """debrief.json holds the name in small letters, and people read the value."""

    UNSERVED = "left out of the plan"
    NO_LOG = "no log of its flight was given"
    NOT_LOGGED = "the flight log is cut off, or has a gap, at its slot"
    NOT_FLOWN = "the aircraft did not fly its slot"
    OFF_TRACK = "the aircraft was off the planned track or height"
    TOO_FAST = "the slot was too short at the speed flown"
    HIDDEN = "the ground hid it from where the aircraft flew"
    OUT_OF_REACH = "out of reach from where the aircraft flew"
    NOTHING_HEARD = "in reach, but the gateway heard no sensor at all"
    GATEWAY_SILENT = "in reach, but the gateway heard nobody for a while"
    TOO_WEAK = "in reach by the plan's model, but the real link is weaker"
    NO_ANSWER = "in reach, but never heard: off, moved, covered or misnamed"
    SENT_LESS = "heard, but less came than was asked for"

    @property
    def code(self) -> str:
        return self.name.lower()
