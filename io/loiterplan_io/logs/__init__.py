"""Autopilots' flight logs and gateways' logs, read. Nothing here loads a GIS library."""
