"""Settings from their layers: flags beat the config file, which beats the presets."""

import contextlib
import difflib
import json
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from loiterplan.settings import presets
from loiterplan.settings.schema import Settings, UavSettings
from loiterplan_core.errors import InputError
from loiterplan_io.survey import Survey, SurveyOptions, read_survey
from loiterplan_io.text import read_text

Config = str | os.PathLike[str] | Mapping[str, Any] | None

_TOP_FLAGS = (
    "mission preset method objective uavs flights max_uavs autopilot laps freshness rota_laps rings seed"
)
_SURVEY_FLAGS = (
    "crs layer x_column y_column id_column demand_column demand loss_column freshness_column encoding site "
    "bbox"
)
# Each flag, spelt as its Python keyword, and the setting that it gives.
FLAGS: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in _TOP_FLAGS.split()},
    **{name: ("survey", name) for name in _SURVEY_FLAGS.split()},
    **{name: ("site", name) for name in ("home", "dem", "no_fly", "area", "zones_crs")},
    **{name: (name, "preset") for name in presets.BY_SECTION},
    **{name: ("site", name) for name in ("dem_crs", "dem_unit", "dem_no_data")},
    "no_fly_buffer": ("site", "no_fly_buffer_m"),
    "landing_heading": ("site", "landing_heading_deg"),
    "endurance": ("aircraft", "endurance_s"),
    "wind": ("site", "wind_mps"),
    "wind_from": ("site", "wind_from_deg"),
    "time_limit": ("time_limit_s",),
}

_DEEPEST = 20
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")
_SWITCH = re.compile(r"(?im)^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)(?=[ \t]*(#|$))")

_UNITS = {"s": "seconds", "m": "metres", "mps": "metres a second", "deg": "degrees", "db": "dB", "mw": "mW"}
_SECTIONS: dict[str, type[BaseModel]] = {
    name: field.annotation
    for name, field in Settings.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
}


def load_settings(config: Config = None, **flags: Any) -> Settings:
    """A flag that is None counts as not given."""
    source = "config" if config is None or isinstance(config, Mapping) else os.fspath(config)
    values = dict(config or {}) if config is None or isinstance(config, Mapping) else _read(Path(config))
    values = _in_our_case(values, Settings, source)
    for name in presets.BY_SECTION:
        if isinstance(values.get(name), str):  # radio = "xbee3" can only mean the preset
            values[name] = {"preset": values[name]}
    for name in _SECTIONS:
        if not isinstance(values.get(name, {}), Mapping):
            raise InputError(f"{source}: {name} must be a table; write [{name}] above its settings.")
    given: dict[tuple[str, ...], str] = {}
    for flag, value in flags.items():
        if flag not in FLAGS:
            raise TypeError(f"unknown option {flag!r}{_suggestion(flag, list(FLAGS))}")
        if value is not None:
            *section, key = FLAGS[flag]
            values = _over(values, {section[0]: {key: value}} if section else {key: value})
            given[FLAGS[flag]] = "--" + flag.replace("_", "-")

    values = _in_our_case(values, Settings, source)  # again, for the flags
    if values.get("preset") == "paper":
        values = _over(presets.PAPER, values)
    for section_name, choices in presets.BY_SECTION.items():
        asked = values.get(section_name, {}).get("preset", presets.DEFAULTS[section_name])
        name = str(asked).strip().lower().replace("_", "-").replace(" ", "-")
        if name not in choices:
            where = given.get((section_name, "preset"), f"{source}: {section_name}.preset")
            raise InputError(f"{where}: {asked!r} is unknown. Choose one of {', '.join(choices)}.")
        own = values.get(section_name, {})
        frames = presets.frames_under(name, own) if section_name == "radio" else {}
        values[section_name] = {**choices[name], **frames, **own, "preset": name}
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(_explain(error, source, given)) from None


def load_survey(source: Any, settings: Settings) -> Survey:
    # A frame from `loiterplan.read_survey` has had its options applied, and one config may serve both calls.
    applied = getattr(source, "attrs", {}).get("options")
    given = settings.survey.model_dump(mode="json")
    done = {name for name, value in given.items() if isinstance(applied, dict) and applied.get(name) == value}
    options = settings.survey.model_dump(exclude=done)
    return read_survey(source, SurveyOptions(**options, default_demand=settings.radio.default_demand))


def _choices(annotation: Any) -> list[str]:
    """The words that a setting may be, if it is one of a few."""
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _in_our_case(values: Mapping[str, Any], model: type[BaseModel], source: str) -> dict[str, Any]:
    """Keys, and values that are one of a few words, whatever their letter case."""
    folded: dict[str, Any] = {}
    for written, value in values.items():
        key = str(written).lower() if str(written).lower() in model.model_fields else written
        if key in folded:
            raise InputError(f"{source}: {key} is set twice, in different letter cases. Remove one.")
        if key in model.model_fields and isinstance(value, str):
            choices = _choices(model.model_fields[key].annotation)
            value = next((choice for choice in choices if choice.lower() == value.strip().lower()), value)
        elif model is Settings and key in _SECTIONS and isinstance(value, Mapping):
            value = _in_our_case(value, _SECTIONS[key], source)
        elif model is Settings and key == "uav" and isinstance(value, list):
            value = [_in_our_case(v, UavSettings, source) if isinstance(v, Mapping) else v for v in value]
        folded[key] = value
    return folded


def _over(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**under, **over}
    for key in under.keys() & over.keys() & _SECTIONS.keys():
        merged[key] = {**under[key], **over[key]}
    return merged


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level and depth <= _DEEPEST:
        depth += 1
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
    return depth


def _parse(text: str, path: Path) -> dict[str, Any]:
    text = _SWITCH.sub(lambda found: found[1] + found[2].lower(), text)
    # The parser's time grows with the square of a dotted key's length, and it reads lists by recursion.
    if not _LONG_KEY.search(text):
        with contextlib.suppress(RecursionError):
            if _depth(values := tomllib.loads(text)) <= _DEEPEST:
                return values
    raise InputError(f"{path}: its tables or lists nest too deeply. `loiterplan init` writes an example.")


def _read(path: Path) -> dict[str, Any]:
    try:
        # Text pasted from a web page or a word processor is indented and spaced with no-break spaces.
        text = re.sub(
            r"(?m)^[^\"'\n]*", lambda bare: bare[0].replace("\xa0", " "), read_text(path, "--config")
        )
        values = _in_our_case(_parse(text, path), Settings, os.fspath(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Put text in straight quotes, Windows paths in single ones, "
            "and use decimal points; `loiterplan init` writes an example."
        ) from None
    if isinstance(values.get("rings"), str):
        values["rings"] = path.parent / Path(values["rings"]).expanduser()
    site = values.get("site")
    for key in ("dem", "no_fly", "area"):
        if isinstance(site, dict) and key in site:
            names = site[key] if isinstance(site[key], list) else [site[key]]
            site[key] = [path.parent / Path(n).expanduser() if isinstance(n, str) else n for n in names]
    return values


def _suggestion(word: str, known: list[str]) -> str:
    by_key = {name.rpartition(".")[2]: name for name in reversed(known)}
    close = difflib.get_close_matches(word.lower(), list(by_key), n=1)
    return f"; did you mean {by_key[close[0]]}?" if close else ""


def _explain(error: ValidationError, source: str, given: dict[tuple[str, ...], str]) -> str:
    first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    place = tuple(part for part in first["loc"] if isinstance(part, str))
    name = ".".join(place)
    if first["type"] == "extra_forbidden":
        known = [f"{section}.{key}" for section, model in _SECTIONS.items() for key in model.model_fields]
        known = sorted(
            [*Settings.model_fields, *known], key=lambda other: other.split(".")[:-1] != list(place[:-1])
        )
        hint = _suggestion(place[-1], known) or "."
        return f"{source}: {name} is not a setting{hint} `loiterplan init` lists them all."
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if not place:
        return f"{cause}."
    if first["type"] == "float_parsing" and (unit := _UNITS.get(place[-1].rpartition("_")[2])):
        cause = f"should be a number of {unit}, with no unit after it"
    value = "" if isinstance(first["input"], dict) else f" (got {first['input']!r})"
    return f"{given.get(place, f'{source}: {name}')}: {cause}{value}."


def config_template() -> str:
    """Every setting, commented out, at its default or with an example."""
    defaults = load_settings()
    lines = [
        "# loiterplan settings. Use them with: loiterplan plan SURVEY --config FILE",
        "# Remove the # before a setting to change it. Flags beat this file, which beats the presets.",
        "",
        *_table(defaults, ""),
    ]
    for name, model in _SECTIONS.items():
        lines += ["", f"[{name}]", f"# {model.__doc__}", *_table(getattr(defaults, name), name)]
    lines += ["", f"# {UavSettings.__doc__}", "# [[uav]]", *_table(UavSettings(), "uav")]
    return "\n".join(lines) + "\n"


def _table(section: BaseModel, name: str) -> list[str]:
    lines = []
    for key, field in type(section).model_fields.items():
        if field.description:
            value, about = getattr(section, key), field.description
            if key == "preset" and name:
                about += " " + ", ".join(presets.BY_SECTION[name])
            if value is None and field.examples:
                value = field.examples[0]
                about += ". For example:" if key != "uavs" else ""
            shown = float(f"{value:.6g}") if isinstance(value, float) else value
            lines += [
                "",
                *(f"## {line}" for line in textwrap.wrap(about, 100)),
                f"# {key} = {json.dumps(shown)}",
            ]
    return lines
