"""Validated, immutable settings: the base of recipes, components and processes."""

from collections.abc import Callable, Iterator, Mapping
from types import NoneType
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bayesproj.common.errors import InputError, suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_UNION_MEMBERS = ("float", "constrained-float", "int", "str")


class _Validated(ModelMetaclass):
    """Turns pydantic's error into ours at the outermost call only, so nested keys keep a path."""

    def __call__(cls, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except ValidationError as error:
            raise InputError(f"{cls.__name__}: {explain(error)}") from None


class Settings(BaseModel, metaclass=_Validated):
    """Named options that refuse an unknown key and suggest the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        read = dict(values)
        for key, value in values.items():
            if key not in cls.model_fields:
                raise ValueError(f"there is no setting {key!r}. {suggest(key, cls.model_fields)}")
            optional = NoneType in get_args(cls.model_fields[key].annotation)
            if optional and isinstance(value, str) and value == "none":  # TOML has no null
                read[key] = None
        return read

    def walk(self) -> Iterator[tuple[str, Any]]:
        """Every setting at any depth, by dotted key."""
        for key, value in self:
            yield key, value
            if isinstance(value, Settings):
                yield from ((f"{key}.{inner}", part) for inner, part in value.walk())


def chosen_by_kind(kinds: Mapping[str, type[Settings]]) -> Callable[[Any], Any]:
    """A validator that builds the class which a table's ``kind`` names."""

    def build(value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError(f"a table is needed, not {value!r}. To choose one, set its kind")
        if not isinstance(value, Mapping):
            return value
        kind = value.get("kind")
        if not isinstance(kind, str) or kind not in kinds:
            cause = "'kind' is missing" if kind is None else f"there is no kind {kind!r}"
            raise ValueError(f"{cause}. {suggest(str(kind), kinds)}")
        return kinds[kind].model_validate(value)

    return build


def table_of_kinds(*classes: type[Settings]) -> dict[str, type[Settings]]:
    return {cls.model_fields["kind"].default: cls for cls in classes}


def explain(error: ValidationError) -> str:
    """The first problem, as the dotted key and what is wrong with it."""
    # Of the members of a union, the one that got furthest into the value is the one that was meant.
    first = error.errors()[0]
    same_key = [e for e in error.errors() if e["loc"][: len(first["loc"]) - 1] == first["loc"][:-1]]
    is_union = any("[" in str(key) or key in _UNION_MEMBERS for key in first["loc"][-1:])
    problem = max(same_key, key=lambda e: not e["type"].endswith("_type")) if is_union else first
    # A union adds the name of the member it tried to the path; that is not one of the user's keys.
    keys = [str(key) for key in problem["loc"] if "[" not in str(key) and key not in _UNION_MEMBERS]
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {problem['input']!r}"
    place = f"in {'.'.join(keys)}, " if keys else ""
    ending = "" if message.endswith((".", "?")) else "."
    return f"{place}{message[0].lower()}{message[1:]}{ending}"
