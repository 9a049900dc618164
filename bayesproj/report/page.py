"""report.html, for each kind of result."""

from importlib import import_module
from pathlib import Path
from typing import Any

# By the name of the result's class, so that a command loads only the page that it writes.
_PAGES = {
    "Backtest": "backtest_page",
    "Comparison": "comparison_page",
    "DataPeriod": "data_period_page",
    "Decomposition": "decomposition_page",
    "FiscalForecast": "fiscal_page",
    "Forecast": "forecast_page",
    "Forecasts": "locations_page",
    "LongRange": "long_range_page",
    "PastErrors": "past_errors_page",
}


def write_report(result: Any, path: Path) -> None:
    name = next(_PAGES[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _PAGES)
    if name == "forecast_page" and result.scenarios:
        name = "scenario_page"
    page = getattr(import_module(f"bayesproj.report.{name}"), name)
    path.write_text(page(result), "utf-8")
