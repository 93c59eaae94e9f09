"""Lays out rows of text in columns."""

from collections.abc import Container, Sequence


def aligned_lines(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """A line for each row. The columns whose numbers are in ``right`` are aligned to the right."""
    from rich.cells import cell_len  # A Chinese character, for one, is as wide as two letters.

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return padding + cell if column in right else cell + padding

    return ["  ".join(map(padded, range(len(row)), row)).rstrip() for row in rows]
