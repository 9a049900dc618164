"""bayesproj models"""

from typing import Annotated

import typer

import bayesproj as bp


def models(
    name: Annotated[str | None, typer.Argument(help="A recipe to print, to copy and edit.")] = None,
) -> None:
    """List the recipes, or print one."""
    if name is not None:
        print(bp.recipe_text(name), end="")
        return
    recipes = bp.list_recipes()
    for recipe, description in recipes.items():
        print(f"{recipe:<{max(map(len, recipes))}}  {description}")
