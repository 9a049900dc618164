"""bayesproj forecast"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import bayesproj as bp
from bayesproj.common.atomic import check_writable
from bayesproj.common.defaults import DEFAULT_DRAWS, DEFAULT_MODEL, DEFAULT_SEED, DEFAULT_TO

Source = Annotated[
    str, typer.Argument(help="A bundled location, such as USA, or a folder or file of data.")
]
Location = Annotated[
    str | None, Option(metavar="NAME|CODE", help="Which one, if the source holds several.")
]


def forecast(
    source: Source,
    location: Location = None,
    model: Annotated[
        str, Option(metavar="NAME|FILE.toml", help="The recipe; see 'bayesproj models'.")
    ] = DEFAULT_MODEL,
    jump_off: Annotated[
        int | None,
        Option(metavar="YEAR", help="Start from this year's population. By default, the latest."),
    ] = None,
    fit_from: Annotated[
        int | None,
        Option(metavar="YEAR", help="The first year of data, in place of the recipe's windows."),
    ] = None,
    only: Annotated[
        str | None, Option(metavar="mortality|fertility", help="Forecast these rates alone.")
    ] = None,
    to: Annotated[int, Option(metavar="YEAR", help="The last year.")] = DEFAULT_TO,
    draws: Annotated[int, Option(metavar="N", help="How many paths.")] = DEFAULT_DRAWS,
    seed: Annotated[int, Option(metavar="N", help="The same seed repeats.")] = DEFAULT_SEED,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a setting of the recipe. Repeatable."),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("out"),
) -> None:
    """Forecast a population, and write report.html, summary.csv and forecast.nc."""
    from bayesproj.forecasting.jump_off import choose_jump_off
    from bayesproj.forecasting.recipe import parse_setting
    from bayesproj.forecasting.request import plan
    from bayesproj.report.headline import headline

    # Whatever can be refused is refused before the fit, which may take a minute.
    check_writable(out)
    recipe = bp.load_recipe(model, dict(map(parse_setting, settings or [])))
    history = bp.load(source, location=location)
    plan(choose_jump_off(history, jump_off, fit_from, only), to, draws, seed)

    fitted = bp.fit(history, recipe, jump_off=jump_off, fit_from=fit_from, only=only)
    result = fitted.forecast(to, draws, seed)
    result.save(out)
    print(result.location, *headline(result), f"Report: {out / 'report.html'}", sep="\n")
