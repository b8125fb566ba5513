"""Reading a survey, from Python."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from loiterplan.settings.layers import FLAGS, Config, load_settings, load_survey
from loiterplan_io.survey import Survey
from loiterplan_io.survey.columns import squeezed

if TYPE_CHECKING:
    import geopandas

_ROLES = {"id": "id", "demand": "demand", "lossdb": "loss", "geometry": "geometry"}


def read_survey(
    path: str | os.PathLike[str] | geopandas.GeoDataFrame, *, config: Config = None, **options: Any
) -> geopandas.GeoDataFrame:
    """Read a survey as `plan` would, to look at it or change it before planning.

    The result has a row for each sensor: `id` (text), `demand` (bytes), `loss_db`, the survey's own
    columns, and a point in WGS 84. Its `attrs` hold the lists `assumptions` and `warnings`.
    `options` are the flags of `loiterplan inspect` that read a survey, with underscores, and `config` is
    as for `plan`. Raises `InputError` where the file is wrong or ambiguous.
    """
    import geopandas

    for name in options.keys() & FLAGS.keys() - {"radio", "preset"}:
        if FLAGS[name][0] != "survey":
            raise TypeError(f"{name!r} is an option of plan, and has no bearing on reading a survey")
    settings = load_settings(config, **options)
    survey = load_survey(path, settings)
    columns = {"id": survey.ids, "demand": survey.demand, "loss_db": survey.loss_db, **_own_columns(survey)}
    frame = geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy(survey.lon, survey.lat), crs=4326
    )
    frame.attrs = {
        "assumptions": survey.assumptions,
        "warnings": survey.warnings,
        "options": settings.survey.model_dump(mode="json", exclude_none=True, exclude={"freshness_column"}),
    }
    return frame


def _own_columns(survey: Survey) -> dict[str, list[Any]]:
    """A column named like one of ours is dropped if it was its source, and else gets `survey_` in front."""
    records = survey.attributes
    columns = {}
    for header in records[0]:
        name, role = header, _ROLES.get(squeezed(header))
        if role and role != "geometry" and survey.columns_used.get(role) == header:
            continue
        while role and name in records[0]:
            name = f"survey_{name}"
        columns[name] = [record[header] for record in records]
    return columns
