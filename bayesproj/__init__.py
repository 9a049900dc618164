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
    from bayesproj import formulas
    from bayesproj.common.errors import ForecastWarning, InputError
    from bayesproj.common.notes import Note
    from bayesproj.demography.history import History
    from bayesproj.demography.life_table import life_table
    from bayesproj.demography.old_age import extend_old_ages
    from bayesproj.evaluation.backtest import Backtest, backtest
    from bayesproj.evaluation.comparison import Comparison, compare
    from bayesproj.evaluation.data_period import DataPeriod, data_period
    from bayesproj.evaluation.decomposition import Decomposition, decompose
    from bayesproj.evaluation.long_range import LongRange, long_range
    from bayesproj.evaluation.past_forecasts import PastErrors, ex_post
    from bayesproj.evaluation.query import Answer, query
    from bayesproj.fertility import (
        LinearFertility,
        ProportionalFertility,
        ScaledFertility,
        ShiftingFertility,
    )
    from bayesproj.fiscal.budget import Budget
    from bayesproj.fiscal.files import load_budget, write_fiscal_example
    from bayesproj.fiscal.policy import Policy
    from bayesproj.fiscal.result import FiscalForecast
    from bayesproj.fiscal.run import fiscal_forecast
    from bayesproj.forecasting.fitting import Fit, fit, open_fit
    from bayesproj.forecasting.forecast import Forecast, open
    from bayesproj.forecasting.jump_off_error import JumpOffError
    from bayesproj.forecasting.recipe import Recipe, ScenarioRun, TotalRecipe
    from bayesproj.forecasting.recipe_files import list_recipes, load_recipe, recipe_text
    from bayesproj.inference.belief import Belief
    from bayesproj.inference.sampler import Sampler
    from bayesproj.many.forecasts import Forecasts
    from bayesproj.many.run import forecast_all
    from bayesproj.migration import InOutMigration, NetMigration
    from bayesproj.mortality import (
        CoherentMortality,
        LeeCarter,
        LifeExpectancy,
        ResampledMortality,
        ScaledMortality,
    )
    from bayesproj.pooled import PooledFertility, PooledMigration, PooledMortality
    from bayesproj.pooled.pool import Pool, fit_pool
    from bayesproj.processes import (
        Arima,
        BayesArma,
        BayesWalk,
        ExpertAr1,
        Given,
        PymcProcess,
        RandomLines,
        RandomWalk,
        Regression,
        Resampled,
        Scaled,
        Scenarios,
        Trajectories,
    )
    from bayesproj.processes.recursion import AcrossAges
    from bayesproj.processes.scaled import ScaledError
    from bayesproj.report.backtest_page import plot_calibration
    from bayesproj.report.evidence_plots import plot_first_years, plot_past_errors, plot_posteriors
    from bayesproj.report.fiscal_plots import plot_fiscal, plot_solvency
    from bayesproj.report.method_plots import plot_comparison, plot_shares, plot_widths
    from bayesproj.report.plots import plot_fan, plot_predictive_check, plot_pyramid
    from bayesproj.sources.download import download, list_data
    from bayesproj.sources.example import write_example
    from bayesproj.sources.load import DataCheck, check, load
    from bayesproj.sources.locations import Locations, load_all
    from bayesproj.sources.totals import load_total
    from bayesproj.totals.ex_post import ExPost
    from bayesproj.totals.growth import Growth

_HOMES = {
    "common.errors": ("ForecastWarning", "InputError"),
    "common.notes": ("Note",),
    "demography.history": ("History",),
    "demography.life_table": ("life_table",),
    "demography.old_age": ("extend_old_ages",),
    "evaluation.backtest": ("Backtest", "backtest"),
    "evaluation.comparison": ("Comparison", "compare"),
    "evaluation.data_period": ("DataPeriod", "data_period"),
    "evaluation.decomposition": ("Decomposition", "decompose"),
    "evaluation.long_range": ("LongRange", "long_range"),
    "evaluation.past_forecasts": ("PastErrors", "ex_post"),
    "evaluation.query": ("Answer", "query"),
    "fertility": (
        "LinearFertility",
        "ProportionalFertility",
        "ScaledFertility",
        "ShiftingFertility",
    ),
    "fiscal.budget": ("Budget",),
    "fiscal.files": ("load_budget", "write_fiscal_example"),
    "fiscal.policy": ("Policy",),
    "fiscal.result": ("FiscalForecast",),
    "fiscal.run": ("fiscal_forecast",),
    "forecasting.fitting": ("Fit", "fit", "open_fit"),
    "forecasting.forecast": ("Forecast", "open"),
    "forecasting.jump_off_error": ("JumpOffError",),
    "forecasting.recipe": ("Recipe", "ScenarioRun", "TotalRecipe"),
    "forecasting.recipe_files": ("list_recipes", "load_recipe", "recipe_text"),
    "inference.belief": ("Belief",),
    "inference.sampler": ("Sampler",),
    "many.forecasts": ("Forecasts",),
    "many.run": ("forecast_all",),
    "migration": ("InOutMigration", "NetMigration"),
    "mortality": (
        "CoherentMortality",
        "LeeCarter",
        "LifeExpectancy",
        "ResampledMortality",
        "ScaledMortality",
    ),
    "pooled": ("PooledFertility", "PooledMigration", "PooledMortality"),
    "pooled.pool": ("Pool", "fit_pool"),
    "processes": (
        "Arima",
        "BayesArma",
        "BayesWalk",
        "ExpertAr1",
        "Given",
        "PymcProcess",
        "RandomLines",
        "RandomWalk",
        "Regression",
        "Resampled",
        "Scaled",
        "Scenarios",
        "Trajectories",
    ),
    "processes.recursion": ("AcrossAges",),
    "processes.scaled": ("ScaledError",),
    "report.backtest_page": ("plot_calibration",),
    "report.evidence_plots": ("plot_first_years", "plot_past_errors", "plot_posteriors"),
    "report.fiscal_plots": ("plot_fiscal", "plot_solvency"),
    "report.method_plots": ("plot_comparison", "plot_shares", "plot_widths"),
    "report.plots": ("plot_fan", "plot_predictive_check", "plot_pyramid"),
    "sources.download": ("download", "list_data"),
    "sources.example": ("write_example",),
    "sources.load": ("DataCheck", "check", "load"),
    "sources.locations": ("Locations", "load_all"),
    "sources.totals": ("load_total",),
    "totals.ex_post": ("ExPost",),
    "totals.growth": ("Growth",),
}

__all__ = [
    "AcrossAges",
    "Answer",
    "Arima",
    "Backtest",
    "BayesArma",
    "BayesWalk",
    "Belief",
    "Budget",
    "CoherentMortality",
    "Comparison",
    "DataCheck",
    "DataPeriod",
    "Decomposition",
    "ExPost",
    "ExpertAr1",
    "FiscalForecast",
    "Fit",
    "Forecast",
    "ForecastWarning",
    "Forecasts",
    "Given",
    "Growth",
    "History",
    "InOutMigration",
    "InputError",
    "JumpOffError",
    "LeeCarter",
    "LifeExpectancy",
    "LinearFertility",
    "Locations",
    "LongRange",
    "NetMigration",
    "Note",
    "PastErrors",
    "Policy",
    "Pool",
    "PooledFertility",
    "PooledMigration",
    "PooledMortality",
    "ProportionalFertility",
    "PymcProcess",
    "RandomLines",
    "RandomWalk",
    "Recipe",
    "Regression",
    "Resampled",
    "ResampledMortality",
    "Sampler",
    "Scaled",
    "ScaledError",
    "ScaledFertility",
    "ScaledMortality",
    "ScenarioRun",
    "Scenarios",
    "ShiftingFertility",
    "TotalRecipe",
    "Trajectories",
    "__version__",
    "backtest",
    "check",
    "compare",
    "data_period",
    "decompose",
    "download",
    "ex_post",
    "extend_old_ages",
    "fiscal_forecast",
    "fit",
    "fit_pool",
    "forecast_all",
    "formulas",
    "life_table",
    "list_data",
    "list_recipes",
    "load",
    "load_all",
    "load_budget",
    "load_recipe",
    "load_total",
    "long_range",
    "open",
    "open_fit",
    "plot_calibration",
    "plot_comparison",
    "plot_fan",
    "plot_first_years",
    "plot_fiscal",
    "plot_past_errors",
    "plot_posteriors",
    "plot_predictive_check",
    "plot_pyramid",
    "plot_shares",
    "plot_solvency",
    "plot_widths",
    "query",
    "recipe_text",
    "write_example",
    "write_fiscal_example",
]


def __getattr__(name: str) -> Any:
    if name == "formulas":
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _write_report(result: object, path: Path) -> None:
    from bayesproj.report.page import write_report

    write_report(result, path)


EXTRA_OUTPUT_FILES["report.html"] = _write_report
