"""The refined method: rings, association and slots chosen together, for what is really flown."""
