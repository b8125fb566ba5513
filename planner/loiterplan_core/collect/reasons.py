"""Why a sensor is not emptied."""

from enum import StrEnum


class Reason(StrEnum):
    FLIGHTS = "the flights allowed have no time left for it"
    TOO_FAR = "no flight can reach it, hear it and get home within the aircraft's range and endurance"
    WEAK = "full power does not reach an aircraft that passes overhead at any height allowed"
    DWELL = "not one frame of its upload fits in the radio's dwell time"
    DUTY = "not one frame of its upload, or the call for it, fits in the radio's duty cycle"
    HIDDEN = "high or unknown ground hides it from every place in reach where an aircraft can fly"
    ZONES = "the zones leave no room to fly within its radio reach"
    STEEP = "the ground within its radio reach is too steep for a flight to keep the height limits"
    OFF_DEM = "the DEM covers too little ground for a flight within its radio reach"
    NO_ROUTE = "no safe route was found to any place from which it can be heard for long enough"
