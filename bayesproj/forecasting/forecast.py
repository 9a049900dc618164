"""A forecast: simulated paths, with the data and the fit that they came from."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesproj.common.atomic import check_writable, write_together
from bayesproj.common.errors import InputError, suggest
from bayesproj.common.notes import Note
from bayesproj.common.output_files import EXTRA_OUTPUT_FILES
from bayesproj.common.progress import task
from bayesproj.demography.ages import SEXES, AgeRange, select_ages
from bayesproj.demography.history import History
from bayesproj.demography.indicators import INDICATORS
from bayesproj.forecasting.diagnostics import Diagnosed
from bayesproj.forecasting.storage import FILE_NAME, Contents, read_contents, write_contents
from bayesproj.forecasting.summary import summarise, write_summary


class Forecast(Diagnosed):
    """Paths of a population. Made by `Fit.forecast` or `open`.

    Work on paths, and summarise last: quantiles cannot be added or divided.

    Examples
    --------
    >>> import bayesproj as bp
    >>> forecast = bp.open("out")  # doctest: +SKIP
    >>> ratio = forecast.population("65+") / forecast.population("20-64")  # doctest: +SKIP
    >>> ratio.sel(year=2050).quantile([0.1, 0.5, 0.9], "draw")  # doctest: +SKIP
    """

    def __init__(self, contents: Contents):
        self._contents = contents
        self._evidence = contents.evidence

    @property
    def predictions(self) -> xr.Dataset:
        """``population(draw, year, sex, age)``, and the other indicators by (draw, year).

        A forecast of rates alone has ``mortality`` or ``fertility`` in place of the population.
        """
        return self._contents.predictions

    @property
    def history(self) -> History:
        """The data up to the jump-off."""
        return self._contents.history

    @property
    def location(self) -> str:
        return self.history.location

    @property
    def model(self) -> str:
        """The recipe's name."""
        return self._contents.model

    @property
    def settings(self) -> Mapping[str, Any]:
        """The whole recipe as it was run, as nested tables."""
        return self._contents.recipe

    @property
    def seed(self) -> int:
        return self._contents.seed

    @property
    def jump_off(self) -> int:
        return int(self.predictions["year"][0])

    @property
    def indicators(self) -> tuple[str, ...]:
        return tuple(name for name in INDICATORS if name in self.predictions)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Every source, derived step, method, assumption and warning."""
        of_fit = (note for evidence in self._evidence.values() for note in evidence.notes)
        return (*self.history.provenance, *of_fit, *self._contents.notes)

    def population(self, ages: AgeRange | None = None, sex: str | None = None) -> xr.DataArray:
        """Persons on each path, (draw, year).

        Parameters
        ----------
        ages
            Such as ``"20-64"``, ``"65+"``, ``7`` or ``(20, 64)``, with both ends. By default all.
        sex
            ``"female"`` or ``"male"``; by default both.
        """
        people = self.population_by_age()
        if ages is not None:
            people = people.isel(age=select_ages(people["age"].values, ages))
        if sex is not None:
            if sex not in SEXES:
                raise InputError(f"There is no sex {sex!r}. {suggest(str(sex), SEXES)}")
            people = people.sel(sex=[sex])
        return people.sum(["sex", "age"], skipna=False, dtype=float)

    def population_by_age(self) -> xr.DataArray:
        """Persons, (draw, year, sex, age)."""
        if "population" not in self.predictions:
            raise InputError(
                "This is a forecast of rates alone, with no population. "
                f"Its indicators are {', '.join(self.indicators)}."
            )
        return self.predictions["population"]

    def indicator(self, name: str) -> xr.DataArray:
        """One of `indicators` on each path, (draw, year)."""
        if name not in self.indicators:
            raise InputError(f"There is no indicator {name!r}. {suggest(name, self.indicators)}")
        return self._total.copy() if name == "population" else self.predictions[name]

    def summary(self) -> pd.DataFrame:
        """The mean, standard deviation and quantiles of each indicator and year."""
        return self._summary.copy()

    def save(self, folder: str | Path, *, progress: bool = True) -> None:
        """Write summary.csv, forecast.nc and report.html: all of them, or none."""
        folder = Path(folder).expanduser()
        check_writable(folder)
        writers: dict[str, Callable[[Path], None]] = {
            "summary.csv": lambda path: write_summary(self._summary, path),
            **{name: partial(write, self) for name, write in EXTRA_OUTPUT_FILES.items()},
            FILE_NAME: partial(write_contents, self._contents),
        }
        try:
            with task("Writing the results", len(writers), show=progress) as bar:
                write_together(folder, writers, bar.advance)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror or error}. Its earlier files are "
                "unchanged. Free some space, close them elsewhere, or choose another folder."
            ) from error

    def __repr__(self) -> str:
        years, draws = self.predictions["year"].values, self.predictions.sizes["draw"]
        extent = f"{years[0]}-{years[-1]}, {draws:,} paths"
        return f"<Forecast of {self.location} by {self.model}, {extent}>"

    def _repr_html_(self) -> str:
        last = self._summary[self._summary["year"] == self._summary["year"].max()]
        table = last.set_index(["indicator", "year"])[["q100", "q500", "q900"]]
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>" + table.to_html(
            float_format=lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
        )

    @cached_property
    def _total(self) -> xr.DataArray:
        return self.population()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        paths = {name: self.indicator(name) for name in self.indicators}
        return summarise(paths, self.location, self.model)


def open(path: str | Path) -> Forecast:
    """Read a saved forecast from its folder, or from its forecast.nc."""
    path = Path(path)
    return Forecast(read_contents(path if path.is_file() else path / FILE_NAME))
