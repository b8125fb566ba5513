"""The refined method: rings, association and slots chosen together, for what is really flown."""

HOPELESS_SHARE = 0.05


def hopeless_gap(need: int) -> float:
    """A search that must serve `need` sensors gives up if it is short by more than this."""
    return max(HOPELESS_SHARE * need, 1)
