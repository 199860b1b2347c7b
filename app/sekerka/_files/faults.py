"""How a fault in a file is told."""

_MOST_LISTED = 12


class FormatError(Exception):
    """What is wrong with a file's content. The caller adds the file's name."""


def listed(items: list[str]) -> str:
    """For a message: each item once, and not too many."""
    items = list(dict.fromkeys(items))
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
