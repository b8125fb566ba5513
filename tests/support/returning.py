"""Sites that make a return hard, and a point mass that returns by a mission file as ArduPlane does."""

import itertools
import json
import math

import numpy as np

import loiterplan
from support import dem_files
from support.dem_files import FRAME

MARKER, LAND_START, TO_ALT, UNLIM, LAND = 188, 189, 31, 17, 21
HOME = FRAME.lat, FRAME.lon, 800
WALL_M = 1100, -900, 1400, 1300  # a zone between home and the sensor


def ridge(x_m, y_m):
    """150 m high between home and the sensor, with a way round its southern end."""
    return 800 + 150 * np.exp(-(((x_m - 1300) / 300) ** 2)) / (1 + np.exp(-(y_m + 500) / 120))


def plan_beyond(obstacle, folder, **options):
    """One sensor 2.6 km east of home, beyond a "zone", a "ridge" or nothing."""
    lon, lat = map(float, FRAME.to_degrees(2600, 0))
    (folder / "survey.csv").write_text(f"id,lat,lon\na,{lat},{lon}\n")
    if obstacle == "zone":
        west, south, east, north = WALL_M
        corners = np.column_stack(
            FRAME.to_degrees([west, east, east, west, west], [south, south, north, north, south])
        )
        wall = {"type": "Polygon", "coordinates": [corners.tolist()]}
        (folder / "zone.geojson").write_text(
            json.dumps({"type": "Feature", "properties": {"name": "wall"}, "geometry": wall})
        )
        options["no_fly"] = [folder / "zone.geojson"]
    if obstacle == "ridge":
        options["dem"] = dem_files.write(folder / "dem.tif", cell=30, size=260, ground=ridge)
    return loiterplan.plan(folder / "survey.csv", uavs=1, laps=2, home=HOME, wind=5, **options)


def rows_of(plan, text):
    """Command, signed radius, and x, y and altitude, or None for an item with no position."""
    rows = []
    for line in text.splitlines()[1:]:
        _, _, frame, command, _, p2, p3, _, lat, lon, altitude_m, _ = map(float, line.split("\t"))
        point_m = np.array([*plan.frame.to_metres(lon, lat), altitude_m]) if frame == 3 else None
        rows.append((command, {TO_ALT: p2, UNLIM: p3}.get(command, 0), point_m))
    return rows


def nearest_item(rows, at_m):
    found = []
    for first in (seq for seq, row in enumerate(rows) if row[0] == MARKER):
        searched = itertools.takewhile(lambda seq: rows[seq][0] != LAND_START, range(first, len(rows)))
        for before, seq in itertools.pairwise(searched):
            start_m, span_m = rows[before][2], rows[seq][2] - rows[before][2]
            share = np.clip((at_m - start_m) @ span_m / max(span_m @ span_m, 1e-9), 0, 1)
            found.append((math.dist(at_m, start_m + share * span_m), seq))
    return min(found)[1]


def flown_return(rows, at_m, heading_rad, turn_radius_m, gradient, step_m=10):
    """Its track as far as the circle at home. It chases each item in turn, and never follows a line."""
    track = [np.array(at_m)]
    for seq in range(nearest_item(rows, at_m), len(rows)):
        command, radius_m, goal_m = rows[seq]
        if command > 100:
            continue
        if command == UNLIM or rows[seq + 1][0] == LAND:
            return np.array(track)
        following_m = next(row[2] for row in rows[seq + 1 :] if row[0] < 100)
        for _ in range(3000):
            here_m = track[-1]
            away_m, course_rad = math.dist(here_m[:2], goal_m[:2]), math.atan2(*(goal_m - here_m)[:2])
            if radius_m:
                outside_m = away_m - abs(radius_m)
                course_rad -= math.copysign(math.pi / 2 - math.atan(outside_m / 40), radius_m)
                points_on = math.cos(math.atan2(*(following_m - here_m)[:2]) - heading_rad) > 0.985
                if abs(outside_m) < 25 and abs(goal_m[2] - here_m[2]) < 5 and points_on:
                    break
            elif away_m < (turn_radius_m if math.cos(course_rad - heading_rad) < 0.7 else turn_radius_m / 2):
                break
            turn_rad = (course_rad - heading_rad + math.pi) % math.tau - math.pi
            heading_rad += np.clip(turn_rad, -step_m / turn_radius_m, step_m / turn_radius_m)
            slope = np.clip((goal_m[2] - here_m[2]) / (step_m if radius_m else away_m), -gradient, gradient)
            track.append(here_m + step_m * np.array([math.sin(heading_rad), math.cos(heading_rad), slope]))
        else:
            raise AssertionError(f"the return never reached item {seq}")
    raise AssertionError("the return ran off the end of the mission")
