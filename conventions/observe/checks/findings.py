"""What ``check`` returns."""

import textwrap
from collections.abc import Iterable
from typing import Literal

import attrs

from conventions.basics.text import printable

Status = Literal["ok", "advice", "failed", "skipped"]
_MOST_DETAILS_SHOWN = 12


def _as_tuple(lines: Iterable[str]) -> tuple[str, ...]:
    return tuple(lines)


@attrs.frozen
class Finding:
    """The outcome of one of the checks in a :class:`CheckReport`."""

    status: Status
    summary: str
    details: tuple[str, ...] = attrs.field(default=(), converter=_as_tuple)


@attrs.frozen(repr=False)
class CheckReport:
    """What :func:`check` returns. It prints as text, and is true if no check failed."""

    findings: dict[str, Finding]
    """By the check's name: strict, repeat, ports, countdown, warmup, rounding, ties, notes."""

    @property
    def passed(self) -> bool:
        """Whether no check failed. Advice is no failure."""
        return all(finding.status != "failed" for finding in self.findings.values())

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines, margin = [], " " * 19
        for name, finding in self.findings.items():
            status = finding.status.upper() if finding.status == "failed" else finding.status
            head = f"{name:<10}{status:<9}"
            summary = printable(finding.summary.replace("\n", " "))
            lines += textwrap.wrap(
                summary, 96, initial_indent=head, subsequent_indent=margin, break_on_hyphens=False
            )
            shown = finding.details[:_MOST_DETAILS_SHOWN]
            lines += [f"{margin}- {printable(detail)}" for detail in shown]
            if hidden := len(finding.details) - len(shown):
                lines.append(f"{margin}- and {hidden:,} more")
        return "\n".join(lines)


# Pickles of release 0.1.0 use this name.
Report = CheckReport
