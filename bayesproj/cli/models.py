"""bayesproj models"""

from typing import Annotated

import typer

import bayesproj as bp


def models(
    name: Annotated[str | None, typer.Argument(help="A recipe to print, to copy and edit.")] = None,
) -> None:
    """List the recipes, or print one."""
    if name is None:
        print_listing(bp.list_recipes())
    else:
        print(bp.recipe_text(name), end="")


def print_listing(descriptions: dict[str, str]) -> None:
    for name, description in descriptions.items():
        print(f"{name:<{max(map(len, descriptions))}}  {description}")
