"""The plan's document, its migrations, and the tracks that writers draw."""
