"""The collect mission: tours, their flights and slots, and a lower bound. docs/collect.md has the method."""

MAX_FLIGHTS = 200  # in one plan
