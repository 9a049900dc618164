"""Ex post analysis: how past forecasts of a total fared."""

from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from bayesproj.common.errors import InputError
from bayesproj.common.output_files import extra_writers, save_files
from bayesproj.common.spreadsheet import write_table
from bayesproj.demography.history import History, labelled
from bayesproj.forecasting.forecast import Forecast
from bayesproj.sources.past_forecasts import PastForecasts, read_past_forecasts
from bayesproj.totals.past_errors import growth_errors, root_mean_square

INTERVALS = (0.5, 0.67, 0.8, 0.95)


@dataclass(frozen=True, repr=False, eq=False)
class PastErrors:
    """Errors in the mean yearly growth rate, as fractions: forecast less actual. From `ex_post`.

    Attributes
    ----------
    errors
        A row for each forecast and year: its ``error``, those of its ``low`` and ``high``, and
        that of the ``naive`` forecast, which holds the last growth rate before the jump-off.
    """

    location: str
    origin: str
    errors: pd.DataFrame
    range_holds: float
    against: Forecast | None = None

    def table(self) -> pd.DataFrame:
        """By horizon: ``n``, ``bias``, ``rmse``, and the same of the naive forecast.

        With low and high, ``coverage`` is the share of outcomes between them, and ``ex_ante_sd``
        the error that they claimed. ``forecast_sd`` is that of the forecast set `against` them.
        """
        rows, z = self.errors, NormalDist().inv_cdf((1 + self.range_holds) / 2)
        has_range = rows["low"].notna() & rows["high"].notna()
        rows = rows.assign(
            held=((rows["low"] <= 0) & (rows["high"] >= 0)).astype(float).where(has_range),
            claimed=(rows["high"] - rows["low"]) / (2 * z),
        )
        table = rows.groupby("horizon").agg(
            n=("error", "size"),
            bias=("error", "mean"),
            rmse=("error", root_mean_square),
            coverage=("held", "mean"),
            ex_ante_sd=("claimed", root_mean_square),
            naive_n=("naive", "count"),
            naive_bias=("naive", "mean"),
            naive_rmse=("naive", root_mean_square),
        )
        if self.against is not None:
            total = pd.DataFrame(self.against.population().to_pandas()).apply(np.log)
            sd = total.sub(total.iloc[:, 0], axis=0).std()
            ahead = sd.index - self.against.jump_off
            table["forecast_sd"] = np.interp(table.index, ahead, sd, right=np.nan) / table.index
        return table.reset_index()

    def intervals(self) -> pd.DataFrame:
        """By horizon, what to multiply a new forecast by for the ends of each interval."""
        table = self.table()
        sd = (table["rmse"] * table["horizon"]).cummax()
        factors = {
            f"{end}{100 * share:.0f}": np.exp(side * NormalDist().inv_cdf((1 + share) / 2) * sd)
            for share in INTERVALS
            for end, side in (("low", -1), ("high", 1))
        }
        return table[["horizon", "n"]].assign(**factors)

    def save(self, folder: str | Path, *, progress: bool = True) -> None:
        """Write report.html, ex_post.csv, errors.csv and intervals.csv."""
        tables = {
            "ex_post.csv": self.table(),
            "errors.csv": self.errors,
            "intervals.csv": self.intervals(),
        }
        writers = {name: partial(write_table, table) for name, table in tables.items()}
        save_files(folder, {**writers, **extra_writers(self)}, progress=progress)

    def __repr__(self) -> str:
        return f"<Errors of {self.errors['jump_off'].nunique()} past forecasts of {self.location}>"

    def _repr_html_(self) -> str:
        table = self.table().to_html(index=False, na_rep="", float_format="{:.2g}".format)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table}"


def ex_post(
    past_forecasts: str | Path,
    history: History | None = None,
    *,
    range_holds: float = 0.67,
    against: Forecast | None = None,
) -> PastErrors:
    """Set past forecasts of the total population against what happened.

    Parameters
    ----------
    past_forecasts
        A table with the columns jump_off, year and forecast, and perhaps low and high. A row whose
        year is its jump-off gives the starting value that the forecast used.
    history
        The outcomes. Without it, the table needs a column outcome, for the jump-offs too.
    range_holds
        The share of outcomes that low and high were meant to hold.
    against
        A stochastic forecast, whose own error is set beside the past ones.

    Examples
    --------
    >>> ex_post("census.csv", load("USA")).table()  # doctest: +SKIP
    """
    if not 0 < range_holds < 1:
        raise InputError(f"range_holds must be a share between 0 and 1, not {range_holds}.")
    if against is not None and (against.scenarios or "population" not in against.indicators):
        raise InputError(f"{against!r} has no error of the population. Use a stochastic forecast.")
    table = read_past_forecasts(Path(past_forecasts))
    if history is None:
        location, total = Path(past_forecasts).name.split(".")[0], _outcomes_in(table)
    else:
        people = history.total if history.total is not None else history.require("population")
        location, total = history.location, people.sum([d for d in people.dims if d != "year"])
    errors = growth_errors(table, total)
    return PastErrors(location, Path(table.origin).name, errors, range_holds, against)


def _outcomes_in(table: PastForecasts) -> xr.DataArray:
    known = pd.Series(table.outcome, table.year).dropna().groupby(level=0).agg(["min", "max"])
    if known.empty:
        raise InputError(
            f"{table.origin} has no column outcome. Add it, or name the data that hold the "
            "outcomes."
        )
    if len(wrong := known.index[(known["min"] <= 0) | (known["max"] > 1.0001 * known["min"])]):
        raise InputError(f"{table.origin} needs one outcome for {wrong[0]}, above 0. Correct it.")
    return labelled(known["min"].to_numpy(), known.index.to_numpy())
