"""Upload of a mission and fence over MAVLink. Using `upload` loads pymavlink."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from loiterplan_io.mavlink.uploading import UploadReport, upload

__all__ = ["UploadReport", "upload"]


def __getattr__(name: str) -> Any:
    """Import on first use: fences need shapely, and a program that only opens a port does not."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.uploading"), name)
