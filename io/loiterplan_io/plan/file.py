"""plan.json as text."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from loiterplan_core.errors import InputError
from loiterplan_io.plan.document import VERSION, PlanDocument
from loiterplan_io.plan.flights import TAGS
from loiterplan_io.plan.migration import from_version_1
from loiterplan_io.text import read_text

_REMEDY = "Use the plan.json that `loiterplan plan` wrote, or plan again."


def plan_json(plan: PlanDocument) -> str:
    """One record to a line, so that a large plan stays small and two plans can be compared."""
    members = []
    for name, value in plan:
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {to_json(item).decode()}" for item in value) + "\n  ]"
        else:
            text = to_json(value).decode()
        members.append(f'  "{name}": {text}')
        if name == "mission":
            members.append(f'  "id": "{plan.id}"')
    return "{\n" + ",\n".join(members) + "\n}\n"


def read_plan(path: Path) -> PlanDocument:
    if path.is_dir():
        path /= "plan.json"
    stored = _stored_members(path)
    stored.pop("id", None)  # it follows from the contents
    try:
        return PlanDocument.model_validate(from_version_1(stored) if stored["version"] == 1 else stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"] if part not in TAGS) or "the plan"
        raise InputError(
            f"{path}: {place}: {first['msg'].removeprefix('Value error, ')}. {_REMEDY}"
        ) from None


def _stored_members(path: Path) -> dict[str, Any]:
    text = read_text(path, "the plan")
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. {_REMEDY}") from None
    if not isinstance(stored, dict) or stored.get("format") != "loiterplan":
        raise InputError(f"{path}: not a loiterplan plan. {_REMEDY}")
    if stored.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path}: its format version is {stored.get('version')!r}, and this release reads 1 to "
            f"{VERSION}. Upgrade loiterplan."
        )
    return stored
