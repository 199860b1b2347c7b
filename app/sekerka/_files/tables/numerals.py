"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

from sekerka._files.faults import FormatError
from sekerka_forms.kernel import Floats

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NUMBER = re.compile(
    r"""[+-]?
    ( \d+ (\.\d*)? | \d*[.,]\d+
    | [1-9]\d{0,2} ( (,\d{3})+ (\.\d*)? | (\.\d{3})+ (,\d+)? | ([ ']\d{3})+ ([.,]\d+)? )
    ) ([eEdD][+-]?\d+)?""",
    re.VERBOSE,
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 is one and a bit, or a thousand


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def parse_numbers(fields: Sequence[str], lines: Sequence[int], separator: str) -> Floats:
    """The values of `fields`, which stand on `lines` of a table with that separator."""
    if separator in ", " and all(map(_PLAIN.fullmatch, fields)):
        return np.array([float(field) for field in fields])
    for field, line in zip(fields, lines, strict=True):
        if not is_number(field):
            found = f"has {field[:40]!r} where a number is due" if field else "lacks a value"
            raise FormatError(f"line {line} {found}: write a plain number, or remove the line")
    mark = _decimal_mark(fields, lines, separator)
    return np.array([_value(field, _own_mark(field) or mark) for field in fields])


def _own_mark(field: str) -> str | None:
    """The decimal mark, if the field alone shows which it is."""
    marks = [character for character in field if character in ".,"]
    if not marks or _EITHER.fullmatch(field):
        return None
    if marks.count(marks[-1]) > 1:  # only a separator of thousands comes twice
        return "." if marks[-1] == "," else ","
    return marks[-1]


def _decimal_mark(fields: Sequence[str], lines: Sequence[int], separator: str) -> str:
    """The mark by which to read the fields that could be read either way."""
    doubtful = [
        (i, found[1]) for i, text in enumerate(fields) if (found := _EITHER.fullmatch(text))
    ]
    if not doubtful:
        return "."
    shown = {mark for field in fields if (mark := _own_mark(field))}
    if len(shown) == 1:
        return shown.pop()
    used = {mark for _, mark in doubtful}
    if not shown:
        # Semicolons come from the locales with decimal commas, where 950 may be next to 1.050.
        if used == {","} and separator == ";":
            return ","
        if used == {"."} and not any(re.fullmatch(r"[+-]?\d{3}", field) for field in fields):
            return "."
    field, line = fields[doubtful[0][0]], lines[doubtful[0][0]]
    raise FormatError(
        f"line {line} has {field!r}, which may mean {field.replace(',', '.')} or "
        f"{re.sub('[.,]', '', field)}: save the table with decimal points, with commas between "
        "the columns, and without separators of thousands"
    )


def _value(field: str, mark: str) -> float:
    digits = re.sub("[ ',]" if mark == "." else "[ '.]", "", field)
    return float(digits.replace(",", ".").lower().replace("d", "e"))
