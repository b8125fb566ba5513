"""From a survey and its settings, through the core, to a plan's document."""
