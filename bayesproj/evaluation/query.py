"""The forecast as a database: any aggregate, with its odds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from numbers import Real
from pathlib import Path

import pandas as pd
import xarray as xr

from bayesproj.common.errors import InputError
from bayesproj.common.output_files import save_files
from bayesproj.common.spreadsheet import write_table, write_workbook
from bayesproj.demography.ages import AgeRange
from bayesproj.forecasting.aggregates import Cohorts, Weights
from bayesproj.forecasting.forecast import Forecast, require_forecast
from bayesproj.forecasting.quantities import paths_of, ratio
from bayesproj.forecasting.summary import summarise


@dataclass(frozen=True, repr=False, eq=False)
class Answer:
    """One quantity of a forecast. Made by `query`.

    Attributes
    ----------
    paths
        Its value on each path, (draw, year).
    forecast
        The forecast, with only the paths on which the `given` events happen.
    """

    name: str
    paths: xr.DataArray
    forecast: Forecast
    above: float | None = None
    below: float | None = None
    ever: bool = False

    def table(self) -> pd.DataFrame:
        """The columns of summary.csv, and ``probability_above`` or ``probability_below``."""
        table = summarise({self.name: self.paths}, self.forecast.location, self.forecast.model)
        for side, limit, sign in (("above", self.above, 1), ("below", self.below, -1)):
            if limit is None:
                continue
            beyond = sign * self.paths > sign * limit
            table[f"probability_{side}"] = (
                beyond.where(self.paths.notnull()).to_pandas().mean().values
            )
            if self.ever:
                table[f"probability_ever_{side}"] = (beyond.cumsum("year") > 0).mean("draw").values
        return table

    def peak_years(self) -> xr.DataArray:
        """The year of each path's highest value. The last year means no peak until then."""
        return self.paths.idxmax("year")

    def peak_table(self) -> pd.DataFrame:
        """The chance of the peak in each year, and by it. For scenarios, the year of each."""
        peaks, years = self.peak_years(), self.paths["year"].values
        about = {"location": self.forecast.location, "model": self.forecast.model}
        about["indicator"] = self.name
        if self.forecast.scenarios:
            return pd.DataFrame(
                {**about, "scenario": self.forecast.scenarios, "peak": peaks.values}
            )
        chances = (peaks.values[:, None] == years).mean(axis=0)
        odds = {"probability_of_peak": chances, "probability_by_then": chances.cumsum()}
        return pd.DataFrame({**about, "year": years, **odds})

    def save(self, path: str | Path, *, peak: bool = False) -> None:
        """Write `table` or the `peak` table as .csv; or both as .xlsx, with the assumptions."""
        path = Path(path)
        if path.suffix.lower() == ".csv":
            write = partial(write_table, self.peak_table() if peak else self.table())
        elif path.suffix.lower() == ".xlsx":
            sheets = {"Forecast": self.table(), "Peak": self.peak_table(), "About": self._about()}
            write = partial(write_workbook, sheets)
        else:
            raise InputError(f"Cannot tell the format of {path}. End its name in .csv or .xlsx.")
        save_files(path.parent, {path.name: write}, progress=False)

    def __repr__(self) -> str:
        return f"<{self.name} in the {repr(self.forecast)[1:]}"

    def _repr_html_(self) -> str:
        table = self.table().drop(columns=["location", "indicator"]).dropna(axis=1, how="all")
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table.to_html(index=False, max_rows=12)}"

    def _about(self) -> pd.DataFrame:
        rows = [("quantity", self.name), ("forecast", repr(self.forecast)[1:-1])]
        rows.append(("columns", "q100 is the 10% quantile: q100 to q900 is the 80% interval."))
        rows += [
            (side, str(v)) for side in ("above", "below") if (v := getattr(self, side)) is not None
        ]
        rows += [(note.kind, f"{note.text} {note.effect}".strip()) for note in self.forecast.notes]
        return pd.DataFrame(rows, columns=["about", "text"])


def query(
    forecast: Forecast,
    indicator: str | None = None,
    *,
    ages: AgeRange | None = None,
    sex: str | None = None,
    born: Cohorts | None = None,
    weights: Weights | None = None,
    per: AgeRange | None = None,
    per_sex: str | None = None,
    per_weights: Weights | None = None,
    above: float | None = None,
    below: float | None = None,
    ever: bool = False,
    given: str | Sequence[str] = (),
) -> Answer:
    """Any indicator, aggregate or ratio, worked out path by path.

    Parameters
    ----------
    indicator
        Such as ``"tfr"`` or ``"65+/20-64"``. By default, the people that the next four select.
    ages, sex, born, weights
        As in `Forecast.population`.
    per, per_sex, per_weights
        The people to divide by. They are of `sex` too, unless `per_sex` is ``"both"`` or the other.
    above, below
        Limits whose probabilities are wanted; with `ever`, also of being passed by each year.
    given
        Events to condition on, such as ``"tfr < 1.5 in 2050"`` or ``"65+/20-64 > 0.5 by 2060"``.

    Examples
    --------
    >>> query(forecast, ages="65+", per="20-64", above=0.5).table()  # doctest: +SKIP
    """
    require_forecast(forecast, "query")
    _check_limits(forecast, above, below, ever)
    for event in [given] if isinstance(given, str) else given:
        forecast = forecast.given(event)
    if indicator in (None, "population"):
        paths = forecast.population(ages, sex, born=born, weights=weights)
        name = _name_of_people(ages, sex, born, weights)
    elif (ages, sex, born, weights) == (None,) * 4:
        name, paths = str(indicator), paths_of(forecast, str(indicator))
    else:
        raise InputError(
            f"Only people can be selected by age, sex, cohort or weight, not {indicator!r}. Leave "
            "out one or the other."
        )
    if (per, per_sex, per_weights) != (None,) * 3:
        per_sex = None if per_sex == "both" else per_sex or sex
        paths = ratio(paths, forecast.population(per, per_sex, weights=per_weights))
        name += f" per {_name_of_people(per, per_sex, None, per_weights)}"
    return Answer(name, paths, forecast, above, below, ever)


def _check_limits(forecast: Forecast, above: object, below: object, ever: bool) -> None:
    limits = [limit for limit in (above, below) if limit is not None]
    if not all(isinstance(limit, Real) and math.isfinite(limit) for limit in limits):
        raise InputError("above and below must be finite numbers.")
    if limits and forecast.scenarios:
        raise InputError(
            "Scenarios have no probabilities. Leave out the limit, or use another recipe."
        )
    if ever and not limits:
        raise InputError("ever needs a limit to pass. Give above or below.")


def _name_of_people(
    ages: AgeRange | None, sex: str | None, born: Cohorts | None, weights: Weights | None
) -> str:
    if isinstance(ages, tuple):
        ages = f"{ages[0]}+" if ages[1] is None else f"{ages[0]}-{ages[1]}"
    by = f" by {Path(weights).stem}" if isinstance(weights, str | Path) else ""
    parts = (sex, "population", ages, born and f"born {born}", weights and f"weighted{by}")
    return " ".join(str(part) for part in parts if part is not None)
