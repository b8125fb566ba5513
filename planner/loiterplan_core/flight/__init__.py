"""Flights of steps: takeoff and landing, routes, returns, time, and the timetable of a fleet."""
