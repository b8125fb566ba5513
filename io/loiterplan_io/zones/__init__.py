"""No-fly zones and operating areas, from the files that people have."""
