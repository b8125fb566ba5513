"""From an autopilot's fixes to a gateway's events. It runs on the aircraft, so it loads no GIS library."""
