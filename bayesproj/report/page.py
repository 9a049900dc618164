"""report.html, for each kind of result."""

from pathlib import Path
from typing import Any

from bayesproj.evaluation.backtest import Backtest
from bayesproj.evaluation.comparison import Comparison
from bayesproj.evaluation.data_period import DataPeriod
from bayesproj.evaluation.decomposition import Decomposition
from bayesproj.evaluation.long_range import LongRange
from bayesproj.evaluation.past_forecasts import PastErrors
from bayesproj.fiscal.result import FiscalForecast
from bayesproj.forecasting.forecast import Forecast
from bayesproj.many.forecasts import Forecasts
from bayesproj.report.backtest_page import backtest_page
from bayesproj.report.comparison_page import comparison_page
from bayesproj.report.data_period_page import data_period_page
from bayesproj.report.decomposition_page import decomposition_page
from bayesproj.report.fiscal_page import fiscal_page
from bayesproj.report.forecast_page import forecast_page
from bayesproj.report.locations_page import locations_page
from bayesproj.report.long_range_page import long_range_page
from bayesproj.report.past_errors_page import past_errors_page
from bayesproj.report.scenario_page import scenario_page

_PAGES: dict[type, Any] = {
    Backtest: backtest_page,
    Forecasts: locations_page,
    Comparison: comparison_page,
    DataPeriod: data_period_page,
    Decomposition: decomposition_page,
    FiscalForecast: fiscal_page,
    LongRange: long_range_page,
    PastErrors: past_errors_page,
    Forecast: lambda result: (scenario_page if result.scenarios else forecast_page)(result),
}


def write_report(result: object, path: Path) -> None:
    page = next(page for kind, page in _PAGES.items() if isinstance(result, kind))
    path.write_text(page(result), "utf-8")
