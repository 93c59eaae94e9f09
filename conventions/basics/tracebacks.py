"""Tells the framework's own lines of a traceback from those that a user needs to see."""

import traceback
from types import FrameType


def is_framework_frame(frame: FrameType) -> bool:
    # By module, because a compiled module does not know the full path of its source.
    package = str(frame.f_globals.get("__name__", "")).partition(".")[0]
    is_generated = frame.f_code.co_filename.startswith("<attrs generated")
    return is_generated or package in ("conventions", "importlib")


def frames_outside_framework(error: BaseException | None) -> list[traceback.FrameSummary]:
    """The other lines that led to ``error``, outermost first."""
    start = error.__traceback__ if error is not None else None
    steps = zip(traceback.walk_tb(start), traceback.extract_tb(start), strict=False)
    return [summary for (frame, _), summary in steps if not is_framework_frame(frame)]
