"""A recipe: which component and process stands for each of mortality, fertility and migration."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationError

from bayesproj.common.errors import InputError, suggest
from bayesproj.common.settings import Settings, chosen_by_kind, explain
from bayesproj.common.shipped import shipped
from bayesproj.common.text_files import read_toml
from bayesproj.component import Component
from bayesproj.fertility import FERTILITY_COMPONENTS
from bayesproj.fertility.level import FertilityLevel
from bayesproj.inference.sampler import Sampler
from bayesproj.migration import MIGRATION_COMPONENTS, NetMigration
from bayesproj.mortality import MORTALITY_COMPONENTS
from bayesproj.mortality.level import MortalityLevel

FORMAT_VERSION = 1
# A component's place here numbers its random stream, so the order must not change.
TOPICS = ("mortality", "fertility", "migration")


class Recipe(Settings):
    """A whole model.

    Examples
    --------
    >>> import bayesproj as bp
    >>> bayes = bp.load_recipe("bayes")
    >>> closed = bp.Recipe(
    ...     name="no-migration",
    ...     mortality=bayes.mortality,
    ...     fertility=bayes.fertility,
    ...     migration=bp.NetMigration(process=bp.Given(values=0)),
    ... )
    """

    name: str = Field("custom", min_length=1)
    description: str = ""
    mortality: Annotated[
        SerializeAsAny[MortalityLevel], BeforeValidator(chosen_by_kind(MORTALITY_COMPONENTS))
    ]
    fertility: Annotated[
        SerializeAsAny[FertilityLevel], BeforeValidator(chosen_by_kind(FERTILITY_COMPONENTS))
    ]
    migration: Annotated[
        SerializeAsAny[NetMigration], BeforeValidator(chosen_by_kind(MIGRATION_COMPONENTS))
    ]
    sampler: Sampler = Field(default_factory=Sampler)

    @property
    def components(self) -> dict[str, Component]:
        return {topic: getattr(self, topic) for topic in TOPICS}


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
        New values by dotted key. Changing a ``kind`` starts its table afresh.

    Examples
    --------
    >>> recipe = load_recipe("bayes", {"fertility.process.long_run_mean": [1.3, 1.9]})
    >>> print(recipe.fertility.process.long_run_mean)
    90% sure to lie between 1.3 and 1.9
    """
    recipe = model if isinstance(model, Recipe) else _read(model)
    if not settings:
        return recipe
    changes: dict[str, Any] = {}
    for dotted, value in settings.items():
        *parents, key = dotted.split(".")
        table = changes
        for parent in parents:
            inner = table.get(parent)
            table[parent] = dict(inner) if isinstance(inner, Mapping) else {}
            table = table[parent]
        table[key] = value
    try:
        return _validated(_changed(recipe, changes), f"The settings for recipe {recipe.name!r}")
    except InputError as error:
        raise InputError(f"{error}{_hint_at_misplaced(recipe, settings)}") from None


def _dotted_keys(settings: Settings) -> Iterator[str]:
    for key, value in settings:
        yield key
        if isinstance(value, Settings):
            yield from (f"{key}.{inner}" for inner in _dotted_keys(value))


def _hint_at_misplaced(recipe: Recipe, settings: Mapping[str, Any]) -> str:
    """For a key that exists, but at another depth."""
    known = list(_dotted_keys(recipe))
    for key in settings:
        *parents, last = key.split(".")
        found = [k for k in known if k.endswith(f".{last}") and set(parents) <= set(k.split("."))]
        if found and key not in known:
            return f" Did you mean {' or '.join(found[:3])}?"
    return ""


def parse_setting(text: str) -> tuple[str, Any]:
    """``KEY=VALUE``, where the value is read as TOML if it can be, and else as text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"Cannot read the setting {text!r}. Write KEY=VALUE, as in "
            "'fertility.process.long_run_mean=[1.3,1.9]'."
        )
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def _named_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("models").glob("*.toml"))}


def _path_of_named(name: str) -> Path:
    named = _named_recipes()
    if name not in named:
        raise InputError(f"There is no recipe {name!r}. {suggest(name, named)}")
    return named[name]


def _read(model: str | Path) -> Recipe:
    is_file = isinstance(model, Path) or model.lower().endswith(".toml")
    path = Path(model) if is_file else _path_of_named(str(model))
    table = read_toml(path)
    version = table.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} is a recipe of format version {version!r}, but this release reads version "
            f"{FORMAT_VERSION}. Upgrade bayesproj."
        )
    return _validated({"name": path.stem, **table}, str(path))


def _validated(table: Mapping[str, Any], origin: str) -> Recipe:
    try:
        return Recipe.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{origin}: {explain(error)}") from None


def _changed(current: Any, changes: Any) -> Any:
    if not (isinstance(current, Settings) and isinstance(changes, Mapping)):
        return changes
    values = dict(current)
    if changes.get("kind", values.get("kind")) != values.get("kind"):
        return changes
    return values | {key: _changed(values.get(key), value) for key, value in changes.items()}
