"""Plans laid out with the members of version 1, as a ring and a sortie for each aircraft."""

from pydantic import BaseModel

from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.migration import from_version_1


def migrated(**members):
    for name in ("devices", "slots"):
        members[name] = [each.model_dump() if isinstance(each, BaseModel) else each for each in members[name]]
    return PlanDocument.model_validate(from_version_1(members))
