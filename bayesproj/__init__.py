"""Probabilistic population forecasts by age and sex.

>>> import bayesproj as bp
>>> history = bp.load("USA")
>>> forecast = bp.fit(history, "bayes").forecast(to=2100)  # doctest: +SKIP

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command line starts quickly.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesproj.common.output_files import EXTRA_OUTPUT_FILES
from bayesproj.common.version import __version__

if TYPE_CHECKING:
    from bayesproj.common.errors import ForecastWarning, InputError
    from bayesproj.common.notes import Note
    from bayesproj.demography.history import History
    from bayesproj.demography.life_table import life_table
    from bayesproj.demography.old_age import extend_old_ages
    from bayesproj.fertility import LinearFertility, ShiftingFertility
    from bayesproj.forecasting.fitting import Fit, fit
    from bayesproj.forecasting.forecast import Forecast, open
    from bayesproj.forecasting.recipe import Recipe, list_recipes, load_recipe, recipe_text
    from bayesproj.inference.belief import Belief
    from bayesproj.inference.sampler import Sampler
    from bayesproj.migration import NetMigration
    from bayesproj.mortality import CoherentMortality, LeeCarter
    from bayesproj.processes import Arima, BayesArma, BayesWalk, Given, RandomWalk
    from bayesproj.report.plots import plot_fan, plot_predictive_check, plot_pyramid
    from bayesproj.sources.download import download, list_data
    from bayesproj.sources.example import write_example
    from bayesproj.sources.load import DataCheck, check, load

_HOMES = {
    "common.errors": ("ForecastWarning", "InputError"),
    "common.notes": ("Note",),
    "demography.history": ("History",),
    "demography.life_table": ("life_table",),
    "demography.old_age": ("extend_old_ages",),
    "fertility": ("LinearFertility", "ShiftingFertility"),
    "forecasting.fitting": ("Fit", "fit"),
    "forecasting.forecast": ("Forecast", "open"),
    "forecasting.recipe": ("Recipe", "list_recipes", "load_recipe", "recipe_text"),
    "inference.belief": ("Belief",),
    "inference.sampler": ("Sampler",),
    "migration": ("NetMigration",),
    "mortality": ("CoherentMortality", "LeeCarter"),
    "processes": ("Arima", "BayesArma", "BayesWalk", "Given", "RandomWalk"),
    "report.plots": ("plot_fan", "plot_predictive_check", "plot_pyramid"),
    "sources.download": ("download", "list_data"),
    "sources.example": ("write_example",),
    "sources.load": ("DataCheck", "check", "load"),
}

__all__ = [
    "Arima",
    "BayesArma",
    "BayesWalk",
    "Belief",
    "CoherentMortality",
    "DataCheck",
    "Fit",
    "Forecast",
    "ForecastWarning",
    "Given",
    "History",
    "InputError",
    "LeeCarter",
    "LinearFertility",
    "NetMigration",
    "Note",
    "RandomWalk",
    "Recipe",
    "Sampler",
    "ShiftingFertility",
    "__version__",
    "check",
    "download",
    "extend_old_ages",
    "fit",
    "life_table",
    "list_data",
    "list_recipes",
    "load",
    "load_recipe",
    "open",
    "plot_fan",
    "plot_predictive_check",
    "plot_pyramid",
    "recipe_text",
    "write_example",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _write_report(forecast: "Forecast", path: Path) -> None:
    from bayesproj.report.page import write_report

    write_report(forecast, path)


EXTRA_OUTPUT_FILES["report.html"] = _write_report
