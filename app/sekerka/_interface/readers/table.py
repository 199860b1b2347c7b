"""The rows and the header of a table, found among titles, comments and empty lines."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from sekerka._interface.readers.contents import FormatError
from sekerka._interface.readers.names import axis_of
from sekerka._interface.readers.numerals import is_number

_SEPARATORS = ("\t", ";", "|", ",", " ")  # in the order of preference; " " is any run of blanks
_COMMENT = re.compile(r"""\s*"?(#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|%|//|!)""")  # but not Excel's #N/A
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2019\u201c\u201d", '---\'""', "\u200b\u200e\u200f")
_NOT_A_WORD = re.compile(r"(?i)|nan?|n/a|null|none|[+-]?inf(inity)?|#.*|[^a-z]*|.?[\d.,+-]{2,}.*")
_SAMPLE = 200


@dataclass(frozen=True)
class Table:
    """Rows of one length, with their line numbers and the columns' names, if they have any.

    `breaks` are the rows that follow an empty line, a comment or a repeated header.
    """

    rows: list[list[str]]
    lines: list[int]
    names: list[str] | None
    breaks: list[int]
    separator: str
    notes: list[str]

    def column(self, k: int) -> list[str]:
        return [row[k] for row in self.rows]


def parse_table(text: str) -> Table:
    lines = unicodedata.normalize("NFKC", text).translate(_SIGNS).split("\n")
    separator = _separator(lines)
    fields = [[] if _COMMENT.match(line) else _split(line, separator) for line in lines]
    filled = [i for i, row in enumerate(fields) if row]
    if not filled:
        raise FormatError("it is empty")
    if not any(_count_numbers(fields[i]) >= 2 for i in filled):
        raise FormatError(
            f"no line holds two numbers, x and y (line {filled[-1] + 1} is "
            f"{lines[filled[-1]].strip()[:40]!r}). Separate the columns by commas, semicolons, "
            "tabs or spaces"
        )
    start, names = _find_header(lines, fields, separator)
    data = [i for i in filled if i >= start]
    notes = []
    while _is_words(fields[data[-1]]):
        notes.append(
            f"line {data[-1] + 1}, {lines[data.pop()].strip()[:40]!r}, is taken as a footer"
        )
    above = {tuple(row) for row in fields[:start] if _count_numbers(row) < 2}
    data = [i for i in data if tuple(fields[i]) not in above]  # as in files that were joined
    if titles := [i for i in filled if i < start]:
        _check_title(fields[titles[-1]], titles[-1] + 1, [fields[i] for i in data], names)
    rows = _same_length([fields[i] for i in data], [i + 1 for i in data], names)
    breaks = [k for k in range(1, len(data)) if data[k] > data[k - 1] + 1]
    return Table(rows, [i + 1 for i in data], names, breaks, separator, notes)


def _separator(lines: list[str]) -> str:
    """The one that best cuts the lines into numbers."""
    candidates = [line for line in lines if line.strip(' \t,;|"') and not _COMMENT.match(line)]
    sample = candidates[:: 1 + len(candidates) // _SAMPLE]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for line in sample if _count_numbers(row := _split(line, separator)) >= 2]
        # Cut at a decimal comma, "1,5;2,5" has two numbers too, but "5;2" is left between them.
        leftovers = sum(
            not is_number(field) and re.search(r"\d\"?[\s;|,]|[\s;|,]\"?[+-]?\d", field) is not None
            for row in rows
            for field in row
        )
        return len(rows), -leftovers

    return max(_SEPARATORS, key=score)


def _split(line: str, separator: str) -> list[str]:
    """A line's fields, up to the last one that is not empty."""
    if "#" in line and '"' not in line:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
    if bracketed := re.fullmatch(r"\s*[(\[{]+([^()\[\]{}]*)[)\]}]+[\s,;]*", line):
        line = bracketed[1]
    if separator == " ":
        fields = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    elif '"' in line:
        # Excel quotes a whole line that it had taken for a single cell.
        if re.fullmatch(r'\s*"([^"]|"")*"\s*', line):
            line = line.strip()[1:-1].replace('""', '"')
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    else:
        fields = line.split(separator)
    fields = [field.strip(" \t\"'=") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _count_numbers(fields: list[str]) -> int:
    return sum(map(is_number, fields))


def _is_words(fields: list[str]) -> bool:
    """Whether a line is clearly text, rather than a point that was damaged."""
    if _count_numbers(fields[:1]) or _count_numbers(fields) > 1:
        return False
    return any(not _NOT_A_WORD.fullmatch(field) for field in fields) and not (
        re.fullmatch(r"[+-]?\d*[.,]\d+.*", fields[-1]) or _is_damaged_pair(fields)
    )


def _is_damaged_pair(fields: list[str]) -> bool:
    return len(fields) == 2 and is_number(fields[1]) and bool(_NOT_A_WORD.fullmatch(fields[0]))


def _find_header(
    lines: list[str], fields: list[list[str]], separator: str
) -> tuple[int, list[str] | None]:
    """The first line of data, and the names of its columns."""
    numeric = [i for i, row in enumerate(fields[:10_000]) if _count_numbers(row) >= 2]
    last = next(row for row in reversed(fields) if _count_numbers(row) >= 2)
    # Lines of metadata, such as "Size, 640, 480", may stand above a header that names x and y.
    headings = [i for i in numeric[:50] if is_number(fields[i][0]) or not is_number(last[0])]
    start = headings[0] if headings else fields.index(last)
    if fields[start] == ["", *map(str, range(len(last) - 1))] and last[0]:  # pandas, unnamed
        return start + 1, None
    for i in reversed(range(start)):
        for names in _readings(lines[i], separator):
            if {"x", "y"} <= {axis_of(name) for name in names}:
                if _fits(names, fields[start], separator):
                    return _below_units(fields, i, start), _aligned(names, fields[start])
                if len(names) <= len(last) and not _COMMENT.match(lines[i]):
                    _refuse_length(fields[start], start + 1, len(names))
    start = numeric[0] if numeric else start
    header = next((row for row in reversed(fields[:start]) if row), [])
    is_header = len(header) == len(fields[start]) and not _count_numbers(header)
    return start, header if is_header else None


def _readings(line: str, separator: str) -> list[list[str]]:
    """The lists of names that a line may be; a header need not be written like its table."""
    line = (
        re.sub(r"(?i)^\s*([#%!/]+(?![,;\t]))?\s*(variables\s*=|columns\s*:)?", "", line, count=1)
        if (line.strip() and not line.startswith("\t"))
        else line
    )
    without_units = re.sub(r"(?<=\w) ?(\([^)]*\)|\[[^\]]*\])", "", line)
    return [_split(without_units, other) for other in (separator, *_SEPARATORS)]


def _fits(names: list[str], row: list[str], separator: str) -> bool:
    if len(names) > len(row):  # a row may leave its last fields empty, but a title is no header
        axes = [k for k, name in enumerate(names) if axis_of(name) in ("x", "y")]
        return separator != " " and min(axes) < len(row) - 1
    return len(names) == len(row) or (len(names) == len(row) - 1 and row[0] in ("0", "1"))


def _aligned(names: list[str], row: list[str]) -> list[str]:
    """R, and pandas with spaces, give no name to the index column."""
    return ["", *names] if len(names) < len(row) else names


def _below_units(fields: list[list[str]], header: int, start: int) -> int:
    """The first line below the header that is meant as a point, even if it is a damaged one."""
    for i in range(header + 1, start):
        if any(re.match(r"(?i)[+-]?[.,]?\d|nan?$|#", field) for field in fields[i]):
            return i
    return start


def _check_title(row: list[str], line: int, data: list[list[str]], names: list[str] | None) -> None:
    """The last line above the data must not be a first point that was damaged."""
    if names or _count_numbers(row) >= 2 or row == [str(len(data))]:
        return
    has_digits = any(re.match(r"[+-]?[.,]?\d", field) for field in row)
    is_phrase = len(row) > len(data[0]) or (len(row) == 1 and re.search(r"[^\W\d]{3}", row[0]))
    if has_digits and not is_phrase and not _is_words(row):
        raise FormatError(
            f"line {line}, {' '.join(row)[:40]!r}, is neither a point nor clearly a title: "
            "mend its numbers, or begin it with #"
        )


def _same_length(
    rows: list[list[str]], lines: list[int], names: list[str] | None
) -> list[list[str]]:
    width = len(names) if names else max(map(len, rows))
    for row, line in zip(rows, lines, strict=True):
        # Without a header, further words do no harm, but further numbers would shift the columns.
        expected = width if names else len(rows[0])
        if len(row) > expected and (names or _count_numbers(row[expected:])):
            _refuse_length(row, line, expected)
        row += [""] * (width - len(row))
    return rows


def _refuse_length(row: list[str], line: int, expected: int) -> None:
    raise FormatError(
        f"line {line} has {len(row)} values, {' | '.join(row)[:60]}, where the lines above have "
        f"{expected}. Give every column a name and every line the same columns; with decimal "
        "commas, separate the columns by semicolons"
    )
