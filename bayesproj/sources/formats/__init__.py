"""Recognising a sheet's format from its content."""

from collections.abc import Iterator
from itertools import islice

from bayesproj.sources.formats import eurostat, hmd, own, un
from bayesproj.sources.formats.layout import Head, Layout
from bayesproj.sources.labels import tidy
from bayesproj.sources.numbers import is_number
from bayesproj.sources.options import Options
from bayesproj.sources.sheets import WHITESPACE, NotATable, Sheet

# Each returns None for a sheet that is not in its format. The user's own tables come last.
PUBLISHED_FORMATS = (
    eurostat.tsv,
    eurostat.sdmx_csv,
    un.bulk_csv,
    un.workbook,
    un.r_table,
    hmd.text,
)
_LINES_SEARCHED = 60


def recognise(sheet: Sheet, options: Options) -> tuple[Head, Layout]:
    heads = [head for delimiter in sheet.delimiters for head in _heads(sheet, delimiter, options)]
    if not heads:
        raise NotATable(
            f"{sheet.origin} has no header row with numbers under it. It needs rows of data, and "
            "a column named year or years as column names. If that column has another name, give "
            'it in dataset.toml, as in: [columns] year = "Jahr".'
        )
    head = max(heads, key=_likeness_to_a_header)
    layouts = (layout_of(head) for layout_of in PUBLISHED_FORMATS)
    return head, next(filter(None, layouts), None) or own.table(head)


def _likeness_to_a_header(head: Head) -> tuple[int, ...]:
    """A title can mention years and ages too, but it has other words, and no columns under it."""
    has_columns = any(len(row) >= len(head.cells) for row in head.first_rows[:3])
    known_less_unknown = 2 * own.columns_known(head) - len(head.cells)
    return head.delimiter != WHITESPACE, has_columns, known_less_unknown, -head.line


def _heads(sheet: Sheet, delimiter: str, options: Options) -> Iterator[Head]:
    """The rows, down to the first row of numbers, that could be the header."""
    rows = (row for row in sheet.rows(delimiter) if any(map(str.strip, row[1])))
    top = list(islice(rows, _LINES_SEARCHED))
    for at, (line, raw) in enumerate(top[:-1]):
        cells = [tidy(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        below = [row for _, row in top[at + 1 : at + 30]]
        title = "\n".join(" ".join(row).strip() for _, row in top[:at])
        head = Head(sheet, delimiter, title, line, cells, below, options)
        has_numbers = any(is_number(cell) for row in below[:3] for cell in row) or ":" in str(below)
        if len(cells) > 1 and has_numbers and own.has_years(head):
            yield head
            if own.columns_known(head) == len(cells):
                return
