"""The monitor mission: the refined search, the rota, the fleet's size and the bounds."""
