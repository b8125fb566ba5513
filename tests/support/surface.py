"""What a program can rely on, observed from outside: names, signatures, flags, files, columns and keys.

Run as `python -m support.surface` from tests/ of a release, it prints the list to keep in tests/stored/.
"""

import contextlib
import csv
import inspect
import io
import json
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import geopandas
import shapely
import typer

import loiterplan
from loiterplan.cli import main
from loiterplan.cli.commands import app
from support.qgis_install import ROOT, Qgis

SURVEY = "id,lon,lat,demand,crop\na,-3.902,40.001,40,oats\nb,-3.899,40.002,60,rye\nc,-3.9,40.004,1e9,rye\n"


def observe_python(found, scratch):
    members = {name: getattr(loiterplan, name) for name in loiterplan.__all__}
    found["names"] |= {*members, "__version__"}
    members |= {f"Plan.{name}": member for name, member in vars(loiterplan.Plan).items() if name[0] != "_"}
    for name, member in members.items():
        if inspect.isfunction(member):
            _observe_signature(found, name, member)
        elif inspect.isclass(member):
            found["classes"] |= {f"{name} is a {base.__name__}" for base in member.__mro__}
        else:
            found["properties"].add(name)


def _observe_signature(found, name, function):
    found["functions"].add(name)
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            found["arguments"].add(f"{name}(**)")
            continue
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            found["arguments"].add(f"{name}({parameter.name}=)")
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found["arguments"].add(f"{name}({parameter.name} at {place})")
        if parameter.default is parameter.empty:
            found["required"].add(f"{name}: {parameter.name}")
        else:
            found["arguments"].add(f"{name}({parameter.name}={parameter.default!r})")


def observe_commands(found, scratch, command=None, name="loiterplan"):
    command = command or typer.main.get_command(app)
    found["commands"].add(name)
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        spellings = [f"argument {arguments.index(parameter)}"] if parameter in arguments else parameter.opts
        found["flags"] |= {f"{name} {spelling}" for spelling in spellings}
        if parameter.multiple:
            found["flags"].add(f"{name} {spellings[0]} repeats")
        if getattr(parameter, "is_flag", False):
            found["flags"].add(f"{name} {spellings[0]} takes no value")
        if parameter.required:
            found["required"].add(f"{name}: {spellings[0]}")
        elif parameter.default is not None:
            default = (
                parameter.default.as_posix() if isinstance(parameter.default, Path) else parameter.default
            )
            found["flags"].add(f"{name} {spellings[0]} defaults to {default}")
    for word, subcommand in getattr(command, "commands", {}).items():
        observe_commands(found, scratch, subcommand, f"{name} {word}")


def observe_settings(found, scratch):
    _run("init", scratch / "all.toml")
    section = ""
    for line in (scratch / "all.toml").read_text("utf-8").splitlines():
        if heading := re.fullmatch(r"(?:# \[)?\[(\w+)\]\]?", line):
            section = f"{heading[1]}."
        elif setting := re.match(r"# (\w+) = ", line):
            found["config keys"].add(section + setting[1])

    for flag in typer.main.get_command(app).commands["plan"].params:
        with contextlib.suppress(TypeError):
            loiterplan.path_loss_db(50, 100, **{flag.name: None})
            found["options of plan()"].add(flag.name)
    for option in ("radio", "aircraft", "environment"):
        try:
            loiterplan.path_loss_db(50, 100, **{option: "?"})
        except loiterplan.InputError as error:
            names = re.search(r"one of (.*)\.", str(error))[1].split(", ")
            found["presets"] |= {f"{option} {name}" for name in names}


def observe_plans(found, scratch):
    survey = _survey(scratch)
    area = geopandas.GeoDataFrame(geometry=[shapely.box(-3.94, 39.97, -3.86, 40.03)], crs=4326)
    farm = {"config": ROOT / "sample_data" / "farm.toml", "area": area}
    cases = {
        "landing": farm | {"freshness": 1, "rota_laps": 2},
        "px4": farm | {"autopilot": "px4"},
        "hold": {"home": (39.99865, -3.9)},
        "study": {"preset": "paper", "demand": 5},
    }
    for case, options in cases.items():
        plan = loiterplan.plan(survey, uavs=1, **options)
        written = plan.write(scratch / case)
        found["output files"] |= {f"{case}: {p.relative_to(scratch / case).as_posix()}" for p in written}
        for table in ("orbits", "devices", "schedule"):
            found["table columns"] |= {f"{case}: {table}.{column}" for column in getattr(plan, table)}
        found["summary keys"] |= _keys(plan.summary)
        found["check keys"] |= _keys(plan.check())
        found["check names"] |= {f"{case}: {check['name']}" for check in plan.check()}
        _observe_files(found, case, scratch / case)


def _observe_files(found, case, folder):
    stored = json.loads((folder / "plan.json").read_bytes())
    found["plan.json keys"] |= {f"{case}: {key}" for key in _keys(stored)}
    found["schedule columns"] |= {f"{case}: {column}" for column in _columns(folder / "schedule.csv")}
    for feature in json.loads((folder / "plan.geojson").read_bytes())["features"]:
        kind = f"{case}: {feature['properties']['kind']}"
        found["GeoJSON properties"] |= {f"{kind}.{name}" for name in feature["properties"]}
        found["GeoJSON properties"].add(f"{kind} is a {feature['geometry']['type']}")
        if leg := feature["properties"].get("leg"):
            found["GeoJSON properties"].add(f"{kind}.leg = {leg}")


def observe_inspection(found, scratch):
    found["inspect keys"] |= _keys(json.loads(_run("inspect", _survey(scratch), "--json")))
    (scratch / "gap.csv").write_text(SURVEY + "d,,,10,oats\ne,8.5,47.3,10,oats\n")
    found["inspect keys"] |= _keys(json.loads(_run("inspect", scratch / "gap.csv", "--json")))


def observe_studies(found, scratch):
    """The figures left out, which are slow, are written by the code that writes figure 9."""
    folder = scratch / "studies"
    _run("study", "fleet", _survey(scratch), "--max-uavs", 1, "-o", folder)
    _run("study", "paper", "--figure", 6, "--figure", 9, "--realisations", 1, "--workers", 1, "-o", folder)
    found["study outputs"] |= {path.name for path in folder.glob("[!.]*")}
    for path in folder.glob("*.csv"):
        found["study outputs"] |= {f"{path.name}: {column}" for column in _columns(path)}


def observe_qgis(found, scratch):
    printed = Qgis(scratch).process("--json", "help", "loiterplan:plan").stdout
    described = json.loads(printed[printed.index("{\n") :])
    found["commands"].add("loiterplan:plan")
    found["QGIS outputs"] |= {f"{name} is {output['type']}" for name, output in described["outputs"].items()}
    for name, parameter in described["parameters"].items():
        found["QGIS parameters"].add(f"{name} is {parameter['type']['id']}")
        found["QGIS parameters"] |= {f"{name} = {o}" for o in parameter.get("available_options", {}).values()}
        if not parameter["optional"] and parameter["default_value"] is None:
            found["required"].add(f"loiterplan:plan: {name}")


def _survey(scratch):
    (scratch / "survey.csv").write_text(SURVEY)
    return scratch / "survey.csv"


def _run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([str(argument) for argument in arguments]) == 0, arguments
    return printed.getvalue()


def _columns(path):
    """With their places, since a gateway may count them."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [f"{name} at {place}" for place, name in enumerate(next(csv.reader(stream)))]


def _keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(_keys(member, f"{path}[]") for member in value))
    if isinstance(value, dict):
        paths = {f"{path}.{key}".lstrip("."): member for key, member in value.items()}
        return set(paths).union(*(_keys(member, inner) for inner, member in paths.items()))
    return set()


OBSERVERS = {
    name.removeprefix("observe_"): function
    for name, function in list(globals().items())
    if name.startswith("observe_")
}


def observed(part, scratch):
    found = defaultdict(set)
    OBSERVERS[part](found, scratch)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {part: observed(part, Path(scratch)) for part in OBSERVERS}
    json.dump(parts, sys.stdout, indent=1, default=sorted)
    print()
