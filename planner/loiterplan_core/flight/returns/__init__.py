"""The way home from any point of a flight, when a pilot or a failsafe orders it."""
