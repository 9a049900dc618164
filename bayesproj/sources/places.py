"""Choosing one location among those in a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from bayesproj.common.errors import InputError, suggest

Place = tuple[str, ...]  # its name, then its codes

_EUROSTAT_CODES = {"el": "gr", "uk": "gb"}


def _folded(name: str) -> str:
    text = " ".join(name.casefold().split()).removeprefix("the ")
    number = text.removesuffix(".0")  # as a spreadsheet may save a code
    return number.lstrip("0") if number.isdigit() else text


@lru_cache(maxsize=4096)
def other_names(name: str) -> frozenset[str]:
    """The name itself and, if it is a country's, that country's names and ISO codes."""
    import pycountry

    key = _folded(name)
    try:
        country = pycountry.countries.lookup(
            key.zfill(3) if key.isdigit() else _EUROSTAT_CODES.get(key, key)
        )
    except LookupError:
        return frozenset({key})
    fields = "alpha_2", "alpha_3", "numeric", "name", "common_name", "official_name"
    names = {key} | {_folded(getattr(country, field, key)) for field in fields}
    return frozenset(names | {code for code, iso in _EUROSTAT_CODES.items() if iso in names})


def name_of_code(code: str) -> str:
    import pycountry

    key = _EUROSTAT_CODES.get(code.lower(), code)
    country = pycountry.countries.get(alpha_2=key) or pycountry.countries.get(alpha_3=key)
    return code if country is None else getattr(country, "common_name", country.name)


def numeric_code(name: str) -> int | None:
    """A country's ISO number, which is also the UN's."""
    return next((int(known) for known in other_names(name) if known.isdigit()), None)


def same_place(first: Place, second: Place) -> bool:
    names = set().union(*map(other_names, first))
    return any(_folded(name) in names for name in second)


@dataclass
class Chooser:
    """Says which rows are wanted, and remembers the locations that it was shown."""

    wanted: str | None
    seen: dict[Place, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._names = set() if self.wanted is None else set(other_names(self.wanted))

    def accepts(self, place: Place) -> bool:
        if place not in self.seen:
            self.seen[place] = self.wanted is None or any(_folded(n) in self._names for n in place)
        return self.seen[place]

    def the_one(self, origin: str, accepted: Iterable[Place]) -> Place:
        places = list(accepted)
        if self.wanted is not None:
            key = _folded(self.wanted)
            places = [place for place in places if key in map(_folded, place)] or places
        if len(places) > 1:
            listed = ", ".join(
                " ".join(place[:1] + tuple(f"({c})" for c in place[1:2])) for place in places[:6]
            )
            what = "several locations" if self.wanted is None else f"several named {self.wanted!r}"
            raise InputError(
                f"{origin} holds {what}, such as {listed}. Choose one with --location NAME or CODE."
            )
        # Another file may know the same place by one of these only.
        self._names |= set(map(_folded, places[0])) if self.wanted is not None else set()
        return places[0]

    def not_found(self, source: str) -> InputError:
        names = {place[0] for place in self.seen}
        return InputError(
            f"{source} has no location {self.wanted!r}. {suggest(self.wanted or '', names)}"
        )
