"""Recipes by name and from TOML files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayesproj.common.changes import merged, validated, with_files_from, with_settings
from bayesproj.common.errors import InputError, suggest
from bayesproj.common.shipped import shipped
from bayesproj.common.text_files import read_toml
from bayesproj.forecasting.recipe import TOPICS, Recipe

FORMAT_VERSION = 1


def list_recipes() -> dict[str, str]:
    """The names of the recipes that ship with the package, and a line on each."""
    return {name: read_toml(path)["description"] for name, path in _named_recipes().items()}


def recipe_text(name: str) -> str:
    """A named recipe as commented TOML, to copy and edit."""
    return _path_of_named(name).read_text(encoding="utf-8")


def load_recipe(model: str | Path | Recipe, settings: Mapping[str, Any] | None = None) -> Recipe:
    """A recipe by name or from a TOML file, with changes.

    Parameters
    ----------
    model
        A name from `list_recipes`, a path, or a recipe.
    settings
        New values by dotted key. Changing a ``kind`` starts its table afresh. ``*.name`` changes
        every setting of that name. A recipe's name under a component takes that recipe's.

    Examples
    --------
    >>> recipe = load_recipe("bayes", {"fertility.process.long_run_mean": [1.3, 1.9]})
    >>> print(recipe.fertility.process.long_run_mean)
    90% sure to lie between 1.3 and 1.9
    >>> load_recipe("bayes", {"mortality": "keyfitz"}).mortality.kind
    'resampled'
    """
    recipe = model if isinstance(model, Recipe) else _read(model)
    if not settings:
        return recipe
    changes, borrowed = dict(settings), {}
    for topic in TOPICS:
        key = topic if isinstance(changes.get(topic), str | Path) else f"{topic}.from"
        if key in changes:
            borrowed[topic] = getattr(_read(changes.pop(key)), topic)
    origin = f"The settings for recipe {recipe.name!r}"
    return with_settings(recipe.model_copy(update=borrowed), changes, origin)


def is_file(model: str | Path) -> bool:
    return isinstance(model, Path) or model.lower().endswith(".toml")


def _named_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("models").glob("*.toml"))}


def _path_of_named(name: str) -> Path:
    named = _named_recipes()
    if name not in named:
        raise InputError(f"There is no recipe {name!r}. {suggest(name, named)}")
    return named[name]


def _read(model: Any, within: tuple[Path, ...] = ()) -> Recipe:
    """`within` are the files that led here by their key ``from``."""
    if not isinstance(model, str | Path):
        raise InputError(f"A recipe is named by text, such as 'bayes', and not by {model!r}.")
    folder = within[-1].parent if within else Path()
    path = folder / Path(model).expanduser() if is_file(model) else _path_of_named(str(model))
    if path.resolve() in [file.resolve() for file in within]:
        raise InputError(f"{path} takes its settings from itself. Change its key 'from'.")
    table = read_toml(path)
    version = table.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} is a recipe of format version {version!r}, but this release reads version "
            f"{FORMAT_VERSION}. Upgrade bayesproj."
        )
    within = (*within, path)
    for topic in TOPICS:
        part = {"from": table[topic]} if isinstance(table.get(topic), str) else table.get(topic)
        if isinstance(part, dict) and "from" in part:
            lent = getattr(_read(part.pop("from"), within), topic)
            table[topic] = merged(lent, part)
    table = {"name": path.stem, "description": "", **table}
    if "from" in table:
        table = merged(_read(table.pop("from"), within), table)
    return with_files_from(path.absolute().parent, validated(Recipe, table, str(path)))
