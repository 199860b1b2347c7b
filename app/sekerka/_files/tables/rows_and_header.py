"""The rows and the header of a table, found among titles, comments and empty lines."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from sekerka._files.faults import FormatError
from sekerka._files.tables.column_names import axis_of, unit_in
from sekerka._files.tables.numerals import is_number
from sekerka._files.tables.quoted_cells import join_quoted

_SEPARATORS = ("\t", ";", "|", ",", " ")  # in the order of preference; " " is any run of blanks
_COMMENT = re.compile(
    r"""\s*"?(#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|%|//|!|```)"""
)  # but not Excel's #N/A
_UNSEEN = "\u200b\u200e\u200f\ufeff\x1a"
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2019\u201c\u201d", '---\'""', _UNSEEN)
_NOT_A_WORD = re.compile(r"(?i)|nan?|n/a|null|none|[+-]?inf(inity)?|#.*|[\d.,+-]*|.?[\d.,+-]{2,}.*")
_SAMPLE = 200


@dataclass(frozen=True)
class TextTable:
    """Rows of one length, with their line numbers and the columns' names, if they have any.

    `breaks` are the rows that follow an empty line, a comment or a repeated header. `units` are
    those of length that the header gives, by column.
    """

    rows: list[list[str]]
    lines: list[int]
    names: list[str] | None
    breaks: list[int]
    separator: str
    notes: list[str]
    units: dict[int, str]

    def column(self, k: int) -> list[str]:
        return [row[k] for row in self.rows]


def parse_table(text: str) -> TextTable:
    lines = unicodedata.normalize("NFKC", text).translate(_SIGNS).split("\n")
    notes = []
    if joined := join_quoted(lines, _COMMENT):
        notes.append(f"a quoted cell that runs on into line {min(joined) + 1} is read as one")
    separator = _separator(lines)
    fields = [[] if _COMMENT.match(line) else _split(line, separator) for line in lines]
    filled = [i for i, row in enumerate(fields) if row]
    if not filled:
        raise FormatError("it is empty")
    typical = _typical_row([fields[i] for i in filled])
    if typical is None:
        raise FormatError(
            f"no line holds two numbers, x and y (line {filled[-1] + 1} is "
            f"{lines[filled[-1]].strip()[:40]!r}). Separate the columns by commas, semicolons, "
            "tabs or spaces"
        )
    start, names = _find_header(lines, fields, typical, separator)
    data = [i for i in filled if i >= start]
    while len(data) > 1 and _is_text(fields[data[-1]], typical):
        line = data.pop()
        notes.append(f"line {line + 1}, {lines[line].strip()[:40]!r}, is taken as a footer")
    above = {tuple(row) for row in fields[:start] if _count_numbers(row) < 2}
    data = [i for i in data if tuple(fields[i]) not in above]  # as in files that were joined
    title = max((i for i in filled if i < start), default=None)
    if title is not None and not names and not _is_title(fields[title], typical, len(data)):
        raise FormatError(
            f"line {title + 1}, {lines[title].strip()[:40]!r}, is neither a point nor clearly a "
            "title: write plain numbers, or begin the line with #"
        )
    rows = _same_length([fields[i] for i in data], [i + 1 for i in data], names)
    breaks = [k for k in range(1, len(data)) if {*range(data[k - 1] + 1, data[k])} - joined]
    # The line above the points is the header itself, or a row of units.
    heads = [row for row in (names, fields[title or 0]) if row and len(row) == len(names or ())]
    units = {k: unit for row in heads for k, name in enumerate(row) if (unit := unit_in(name))}
    return TextTable(rows, [i + 1 for i in data], names, breaks, separator, notes, units)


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


def _typical_row(rows: list[list[str]]) -> list[str] | None:
    """A row from amid those with numbers, to tell titles and footers by."""
    sample = [row for row in rows[:: 1 + len(rows) // _SAMPLE] if _count_numbers(row) >= 2]
    return sample[len(sample) // 2] if sample else None


def _is_text(row: list[str], typical: list[str]) -> bool:
    """Whether a line is clearly words, rather than a point that was damaged."""
    words = sum(not is_number(field) and not _NOT_A_WORD.fullmatch(field) for field in row)
    numbers = [field for field in row if re.match(r"[+-]?[.,]?\d", field)]
    if words >= len(typical) - _count_numbers(typical) + 2 or not numbers:
        return words > 0 or (len(row) == 1 and len(set(row[0])) == 1)  # or a rule of dashes
    if not words or len(numbers) > 1 or is_number(row[0]):
        return False
    # "NACA 0012" is a title, unless the coordinates are whole numbers too.
    return len(row) != len(typical) or (numbers[0].isdigit() and not _is_whole(typical[-1]))


def _is_title(row: list[str], typical: list[str], count: int) -> bool:
    """Whether the line above the first point is safely left out."""
    is_count, is_unnamed = row == [str(count)], row == _unnamed_header(typical)
    return is_count or is_unnamed or _is_text(row, typical)


def _unnamed_header(typical: list[str]) -> list[str]:
    """What pandas writes above an index and columns without names."""
    return ["", *map(str, range(max(len(typical) - 1, 2)))]


def _find_header(
    lines: list[str], fields: list[list[str]], typical: list[str], separator: str
) -> tuple[int, list[str] | None]:
    """The first line of data, and the names of its columns."""
    top = fields[: fields.index(typical) + 1]
    numeric = [
        i
        for i, row in enumerate(top)
        if _count_numbers(row) >= 2 and not _is_title(row, typical, -1)
    ] or [len(top) - 1]
    # Lines of metadata, such as "Size, 640, 480", may stand above a header that names x and y.
    start = next(i for i in numeric if is_number(top[i][0]) or not is_number(typical[0]))
    for i in reversed(range(start)):
        for other in (separator, *_SEPARATORS):  # a header need not be written like its table
            names = _split(_bare_header(lines[i]), other)
            axes = [axis_of(name) for name in names]
            if "x" not in axes or "y" not in axes:
                continue
            if _fits(names, top[start], may_be_longer=other == separator != " "):
                return _below_units(fields, i, start), _aligned(names, top[start])
            if len(names) < len(top[start]) and not _COMMENT.match(lines[i]):
                _refuse_length(top[start], start + 1, len(names))
    start = numeric[0]
    header = next((row for row in reversed(fields[:start]) if row), [])
    is_header = len(header) == len(top[start]) and not _count_numbers(header)
    return start, header if is_header and _is_text(header, typical) else None


def _bare_header(line: str) -> str:
    """Without a comment sign, Tecplot's keyword, and the blanks and separators in units."""
    line = re.sub(r"(?i)^ *([#%!/]+ *(?![#%!/ ,;\t]))?((variables|columns) *[=:])?", "", line)
    return re.sub(r"(?<=\w) ?(\([^)]*\)|\[[^\]]*\])", lambda m: re.sub(r"[\s,;|]", "", m[1]), line)


def _fits(names: list[str], row: list[str], *, may_be_longer: bool) -> bool:
    if len(names) > len(row):  # a row may leave its last fields empty
        return may_be_longer
    return len(names) == len(row) or (
        len(names) == len(row) - 1 and row[0] in ("0", "1") and not all(map(_is_whole, row))
    )


def _is_whole(field: str) -> bool:
    return field.lstrip("-").isdigit()


def _aligned(names: list[str], row: list[str]) -> list[str]:
    """R, and pandas with spaces, give no name to the index column."""
    return ["", *names] if len(names) < len(row) else names


def _below_units(fields: list[list[str]], header: int, start: int) -> int:
    """The first line below the header that is meant as a point, even if it is a damaged one."""
    for i in range(header + 1, start):
        if any(re.match(r"(?i)[+-]?[.,]?\d|nan?$|#", field) for field in fields[i]):
            return i
    return start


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
