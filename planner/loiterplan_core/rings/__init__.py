"""Where a ring may be, and what it can hear."""
