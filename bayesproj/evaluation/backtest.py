"""Forecasts from past jump-offs, scored against what happened."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bayesproj.common.arguments import whole_number
from bayesproj.common.defaults import DEFAULT_SEED
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, counted, raise_warnings
from bayesproj.common.output_files import extra_writers, save_files
from bayesproj.common.progress import task
from bayesproj.common.spreadsheet import write_table
from bayesproj.common.years import parse_years
from bayesproj.demography.history import History
from bayesproj.evaluation.backtest_cases import LOG_GROWTH, Trial, scored_case
from bayesproj.evaluation.comparison import load_recipes
from bayesproj.forecasting.recipe import AnyRecipe, Recipe, ScenarioRun, needs_pool
from bayesproj.forecasting.recipe_files import default_model, recipe_for
from bayesproj.many.cluster import Failure, running
from bayesproj.pooled.pool import pool_for
from bayesproj.sources.locations import as_locations

_CASE = ["location", "jump_off", "indicator", "year"]


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Made by `backtest`.

    Attributes
    ----------
    cases
        A row for each model, location, jump-off, indicator and year. ``rank`` is the share of
        paths below the outcome.
    failures
        Each model, location and jump-off that gave no forecast, and why.
    yardstick
        The model that skill is measured against.
    """

    cases: pd.DataFrame
    failures: pd.DataFrame
    yardstick: str
    notes: tuple[Note, ...]

    def scores(self, by: Sequence[str] = ("jump_off", "horizon")) -> pd.DataFrame:
        """Means over the cases of each model and indicator, and of each value of the columns `by`.

        Bias is the median less the outcome. The horizon of a rate or flow is to its step's start.
        """
        error = self.cases["median"] - self.cases["outcome"]
        cases = self.cases.assign(bias=error, mae=error.abs())
        means = {name: (name, "mean") for name in ("mae", "bias", "crps", "wis")}
        coverage = {f"coverage{share}": (f"in{share}", "mean") for share in (80, 95)}
        grouped = cases.groupby(["model", "indicator", *by], sort=False)
        table = grouped.agg(n=("mae", "size"), **means, **coverage).reset_index()
        order = {name: pd.factorize(table[name])[0] for name in ("model", "indicator")}
        return table.loc[table.assign(**order).sort_values([*order, *by]).index].reset_index(
            drop=True
        )

    def skill(self) -> pd.DataFrame:
        """1 - CRPS / the yardstick's CRPS, on the cases that both have; indicators by models."""
        by_model = self.cases.pivot(index=_CASE, columns="model", values="crps")
        base = by_model.get(self.yardstick, pd.Series(index=by_model.index, dtype=float))
        skills = {}
        for model in self.cases["model"].unique():
            both = pd.DataFrame({"own": by_model[model], "base": base}).dropna()
            sums = both.groupby("indicator").sum()
            skills[model] = 1 - sums["own"] / sums["base"].where(sums["base"] > 0)
        return pd.DataFrame(skills).reindex(self.cases["indicator"].unique())

    def worst(self, indicator: str = LOG_GROWTH, count: int = 10) -> pd.DataFrame:
        """Each model's largest errors in the last year of a forecast."""
        cases = self.cases[self.cases["indicator"] == indicator]
        last = cases.groupby(["model", "location", "jump_off"]).tail(1)
        ranked = last.loc[
            (last["median"] - last["outcome"]).abs().sort_values(ascending=False).index
        ]
        return ranked.groupby("model").head(count).reset_index(drop=True)

    def save(self, folder: str | Path, *, progress: bool = True) -> None:
        """Write report.html, scores.csv, cases.csv and failures.csv."""
        tables = {
            "scores.csv": self.scores(),
            "cases.csv": self.cases,
            "failures.csv": self.failures,
        }
        writers = {name: partial(write_table, table) for name, table in tables.items()}
        save_files(folder, {**writers, **extra_writers(self)}, progress=progress)

    def __repr__(self) -> str:
        models, places = ", ".join(self.cases["model"].unique()), self.cases["location"].nunique()
        return f"<Backtest of {models} on {counted(places, 'location')}>"

    def _repr_html_(self) -> str:
        table = self.scores(by=()).to_html(index=False, float_format="{:.3g}".format)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table}"


def backtest(
    histories: History | Mapping[str, History] | Sequence[History],
    jump_offs: int | Iterable[int] | str,
    models: str | Sequence[str | Path | AnyRecipe] | None = None,
    *,
    to: int | None = None,
    draws: int = 1000,
    seed: int = DEFAULT_SEED,
    fit_from: int | None = None,
    only: str | None = None,
    settings: Mapping[str, Any] | None = None,
    pool_from: Mapping[str, History] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Backtest:
    """Forecast each location from each jump-off with each recipe, and score it. Naive is added.

    The other arguments are as in `compare` and `forecast_all`.

    Parameters
    ----------
    jump_offs
        Such as ``[1990, 2000]`` or ``"1990-2000"``.
    to
        The last year to score; by default the last with data.
    pool_from
        The locations that the recipe hierarchical pools, up to each jump-off. By default
        `histories`, or the bundled world if those are too few. The shipped fit is never used.

    Examples
    --------
    >>> backtest(load_all("world"), [1990, 2000], "hierarchical").scores()  # doctest: +SKIP
    """
    locations = as_locations(histories)
    first = next(iter(locations.values()))
    years = _jump_offs(jump_offs, locations, to)
    notes: list[Note] = []
    if models is None:
        models, notes = default_model(history.until(years[0]) for history in locations.values())
    recipes = {r.name: r for r in load_recipes(first, models, settings or {})}
    yardstick = "naive" if first.total is None else "volatility"
    recipes.setdefault(yardstick, recipe_for(first, yardstick))
    alone = {"scenarios": ScenarioRun(placed_in=None)}
    recipes = {
        n: r.model_copy(update=alone) if isinstance(r, Recipe) else r for n, r in recipes.items()
    }
    request = whole_number("draws", draws, 1, 100_000), whole_number("seed", seed, 0)
    pools = {}
    if any(map(needs_pool, recipes.values())):
        members = locations if pool_from is None else pool_from
        pools = {
            year: pool_for(members, year, may_be_shipped=False, progress=progress) for year in years
        }

    trial = Trial(recipes, pools, to, fit_from, only, *request)
    keys = list(product(recipes, locations, years))
    tasks = {key: (key[0], key[2], replace(locations[key[1]], location=key[1])) for key in keys}
    results = {}
    with (
        running(len(keys), scheduler, workers) as runner,
        task(f"Scoring {len(keys):,} forecasts", len(keys), show=progress) as bar,
    ):
        for key, result in runner.map(scored_case, tasks, trial):
            results[key] = result
            bar.advance()
    failed: list[tuple[Any, ...]] = [
        (*key, results[key].message) for key in keys if isinstance(results[key], Failure)
    ]
    if len(failed) == len(keys):
        raise InputError(f"No forecast could be scored. {failed[0][-1]}")
    failed += [("", name, "", message) for name, message in locations.failed.items()]
    scored = {key: results[key] for key in keys if not isinstance(results[key], Failure)}
    cases = (
        pd.concat(scored, names=["model", "location", "jump_off", None]).droplevel(-1).reset_index()
    )
    cases.insert(5, "horizon", cases["year"] - cases["jump_off"])
    if failed:
        text = "{} failed, and went unscored; see failures.csv. {} for {} from {}: {}"
        notes.append(
            Note("warning", "backtest", text.format(counted(len(failed), "forecast"), *failed[0]))
        )
    raise_warnings(notes)
    failures = pd.DataFrame(failed, columns=["model", "location", "jump_off", "error"])
    return Backtest(cases, failures, yardstick, tuple(notes))


def _jump_offs(stated: Any, locations: Mapping[str, History], to: int | None) -> list[int]:
    """A span gives the years in it that have a count."""
    try:
        wanted = parse_years(stated)
    except ValueError as error:
        raise InputError(f"For the jump-offs, {error}.") from None
    if not wanted or (to is not None and whole_number("to", to, 0) <= wanted[-1]):
        raise InputError("Name one or more jump-offs, all before the last year to score.")
    counted = {
        int(y) for h in locations.values() for t in h.tables.values() for y in t["year"].values
    }
    if not (years := [year for year in wanted if year in counted]):
        raise InputError(
            f"The data have no year {wanted[0]}. Choose jump-offs among "
            f"{min(counted)}-{max(counted)}, at the start of a step."
        )
    return years
