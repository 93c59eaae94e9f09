"""The headings of columns, where names may clash or have a unit."""

from collections.abc import Iterable

from conventions.basics.text import shortened_in_middle
from conventions.data.wording import with_unit
from conventions.experiments.studies.study import Study


def columns(names: Iterable[str], taken: Iterable[str], kind: str) -> dict[str, str]:
    """Each name's column: itself or, where that is taken, one such as ``parameter.mean``."""
    reserved = set(taken)
    return {name: f"{kind}.{name}" if name in reserved else name for name in names}


def parameter_heading(study: Study, name: str) -> str:
    units = {entry.name: entry.unit for entry in study.description.parameters}
    return with_unit(name, units[name])


def short_name(name: str, width: int) -> str:
    """A long path without its middle, since its two ends say the most."""
    return shortened_in_middle(name, width, (width - 3) // 2, "...")
