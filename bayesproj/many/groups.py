"""Which locations are added up together."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from bayesproj.common.errors import InputError, suggest
from bayesproj.demography.history import History
from bayesproj.sources.bundled import countries, country_named
from bayesproj.sources.labels import tidy
from bayesproj.sources.side_table import read_side_table

Groups = Mapping[str, Iterable[str]] | str | os.PathLike[str]

# With this many countries, a run is of the world.
_COUNTRIES_OF_A_WORLD = 150


def is_the_world(histories: Mapping[str, History]) -> bool:
    return len({history.code for history in histories.values()} - {None}) >= _COUNTRIES_OF_A_WORLD


def groups_of(histories: Mapping[str, History], own: Groups | None) -> dict[str, list[str]]:
    """All locations; the UN's regions, if they are the world; and the user's own groups."""
    is_world = is_the_world(histories)
    groups = {"World" if is_world else "All locations": list(histories)}
    for name, history in histories.items():
        if is_world and history.code in countries():
            groups.setdefault(countries()[history.code].region, []).append(name)
    groups = {name: members for name, members in groups.items() if name not in histories}
    for name, members in ({} if own is None else _read(own)).items():
        if name in histories:
            raise InputError(f"The group {name!r} has the name of a location. Rename it.")
        groups[name] = list(dict.fromkeys(_find(member, histories, name) for member in members))
    return groups


def _read(groups: Groups) -> Mapping[str, Iterable[str]]:
    if isinstance(groups, Mapping):
        return groups
    table = read_side_table(Path(groups), ["group"])
    columns = table.require(["group"]), table.require(["location", "country", "name", "code"])
    read: dict[str, list[str]] = {}
    for row, (group, location) in enumerate(zip(*map(table.texts, columns), strict=True)):
        if not (tidy(group) and tidy(location)):
            raise InputError(f"{table.place(row)}: give both a group and a location.")
        read.setdefault(tidy(group), []).append(tidy(location))
    return read


def _find(member: str, histories: Mapping[str, History], group: str) -> str:
    country = country_named(str(member))
    for name, history in histories.items():
        if name.casefold() == str(member).casefold() or (country and country.code == history.code):
            return name
    raise InputError(
        f"The group {group!r} has no location {member!r}. {suggest(str(member), histories)}"
    )
