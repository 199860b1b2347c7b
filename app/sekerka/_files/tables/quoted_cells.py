"""Quoted cells with line breaks in them, as spreadsheets save a note or a wrapped heading."""

import re

from sekerka._files.faults import FormatError

_WHOLE = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*"(?!")')
_OPENING = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*$')
_CLOSING = re.compile(r'(?:[^"]|"")*"(?![^\s,;|])')
_DITTO = re.compile(r'[\s,;|]"(?![^\s,;|])')
_POINT = re.compile(r"\s*[+-]?[\d.,]*\d[\s,;|]+[+-]?[.,]?\d")


def join_quoted(lines: list[str], comment: re.Pattern[str]) -> set[int]:
    """Move the rest of each such cell up into its first line. Returns the lines left empty."""
    joined: set[int] = set()
    for i in range(len(lines)):
        last = i
        while '"' in lines[i] and _OPENING.search(_WHOLE.sub("_", lines[i])):
            end = next((k for k in range(last + 1, len(lines)) if _has_quote(lines[k])), None)
            if end is None or not _CLOSING.match(lines[end]) or _is_stray(lines, i, end, comment):
                break
            taken = range(last + 1, end + 1)
            if sum(_POINT.match(lines[k]) is not None for k in taken) > 1:
                raise FormatError(
                    f"a quote opens in line {i + 1} and closes in line {end + 1}, and the lines "
                    "between look like points: remove the quotes, or the line breaks in that cell"
                )
            lines[i] = " ".join([lines[i], *(lines[k] for k in taken)])
            lines[last + 1 : end + 1] = [""] * len(taken)
            joined.update(taken)
            last = end
    return joined


def _has_quote(line: str) -> bool:
    return '"' in line.replace('""', "")


def _is_stray(lines: list[str], start: int, end: int, comment: re.Pattern[str]) -> bool:
    """A quote in a comment opens no cell, nor does a ditto mark beside a point."""
    is_ditto = _POINT.match(lines[end]) and any(_DITTO.search(lines[k]) for k in (start, end))
    in_comment = comment.match(lines[start]) and not lines[start].lstrip().startswith('"')
    return bool(is_ditto or in_comment or re.search(r"\d\s+#\s", lines[start].partition('"')[0]))
