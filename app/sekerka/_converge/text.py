"""Numbers and tables as a study prints them."""

from collections.abc import Sequence


def columns(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> str:
    """Flush right, but for those whose indices are in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"{'<' if k in left else '>'}{width}" for k, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)


def roughly(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"
