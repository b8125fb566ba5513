"""plan.json as text."""

import json
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import to_json

from loiterplan_core.errors import InputError
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.text import read_text

VERSION = 1


def plan_json(plan: PlanDocument) -> str:
    """One record to a line, so that a large plan stays small and two plans can be compared."""
    members = []
    for name, value in plan:
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {to_json(item).decode()}" for item in value) + "\n  ]"
        else:
            text = to_json(value).decode()
        members.append(f'  "{name}": {text}')
    return "{\n" + ",\n".join(members) + "\n}\n"


def read_plan(path: Path) -> PlanDocument:
    if path.is_dir():
        path /= "plan.json"
    remedy = "Use the plan.json that `loiterplan plan` wrote, or plan again."
    try:
        stored = json.loads(read_text(path, "the plan"))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not valid JSON: {error}. {remedy}") from None
    if not isinstance(stored, dict) or stored.get("format") != "loiterplan":
        raise InputError(f"{path}: not a loiterplan plan. {remedy}")
    if stored.get("version") != VERSION:
        raise InputError(
            f"{path}: its format version is {stored.get('version')!r}, and this release reads {VERSION}. "
            "Upgrade loiterplan."
        )
    try:
        return PlanDocument.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the plan"
        raise InputError(f"{path}: {place}: {first['msg'].removeprefix('Value error, ')}. {remedy}") from None
