"""Numbers and tables as a study prints them."""

from collections.abc import Sequence


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def roughly(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"
