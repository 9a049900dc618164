"""What a format's reader works out: which column is what."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bayesproj.sources.options import CountDate, Options
from bayesproj.sources.quantities import words
from bayesproj.sources.sheets import Sheet


@dataclass(frozen=True)
class Head:
    """The top of a sheet: its title lines, and the row that names its columns."""

    sheet: Sheet
    delimiter: str
    title: str
    line: int
    cells: list[str]
    first_rows: list[list[str]]
    options: Options

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that is there, whatever its case."""
        have = [words(cell).replace(" ", "") for cell in self.cells]
        wanted = (words(name).replace(" ", "") for name in names)
        return next((have.index(name) for name in wanted if name in have), None)

    def find_all(self, *names: str) -> tuple[int, ...]:
        return tuple(at for name in names if (at := self.find(name)) is not None)


@dataclass(frozen=True)
class Values:
    """A column of numbers, and what its name says of them."""

    quantity: str
    sex: int | None = None
    year: str | None = None
    age: str | None = None
    factor: float | None = None


@dataclass(frozen=True)
class Layout:
    """Columns by position.

    Attributes
    ----------
    places
        The location's name, then its codes.
    keep
        Rows count only if these columns have one of these values.
    last_year
        Later rows are projections.
    credit
        The publisher. A publisher's numbers have a decimal point, and may have years with holes,
        which are left out; in the user's own tables a hole is an error.
    repair
        Mends a row's cells before they are read.
    is_split
        Whether rows with the same year, sex and age are parts to be added up.
    """

    format: str
    values: Mapping[int, Values]
    year: int | None = None
    age: int | None = None
    sex: int | None = None
    places: tuple[int, ...] = ()
    keep: Mapping[int, frozenset[str]] = field(default_factory=dict)
    last_year: int | None = None
    credit: str = ""
    place_in_title: str | None = None
    places_are_codes: bool = False
    reference_date: CountDate | None = None
    repair: Callable[[list[str]], list[str]] | None = None
    is_split: bool = False


class NotNeeded(Exception):
    """A table in a known format that a history has no use for. The message says why."""
