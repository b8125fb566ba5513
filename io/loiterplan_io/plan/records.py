"""What every record of plan.json shares."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Lon = Annotated[float, Field(ge=-180, le=180)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
FileName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Autopilot = Literal["ardupilot", "px4"]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
