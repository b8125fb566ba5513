"""Every setting, its presets, and the layers of flags and config file."""
