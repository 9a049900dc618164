"""Fitting a recipe to a history."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from bayesproj.common.arguments import whole_number
from bayesproj.common.defaults import DEFAULT_DRAWS, DEFAULT_SEED, DEFAULT_TO
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, raise_warnings
from bayesproj.common.output_files import save_files
from bayesproj.common.progress import task
from bayesproj.common.threads import serial_linear_algebra
from bayesproj.demography.history import History
from bayesproj.forecasting.blocks import Simulation
from bayesproj.forecasting.diagnostics import Diagnosed
from bayesproj.forecasting.estimation import Problem, estimate_components
from bayesproj.forecasting.fit_storage import FILE_NAME, read_fit, write_fit
from bayesproj.forecasting.forecast import Forecast
from bayesproj.forecasting.jump_off import JumpOff, choose_jump_off
from bayesproj.forecasting.recipe import AnyRecipe, Recipe, has_lines, needs_pool
from bayesproj.forecasting.recipe_files import default_model, load_recipe, recipe_for
from bayesproj.forecasting.request import plan
from bayesproj.forecasting.running import run_paths, run_scenarios
from bayesproj.forecasting.storage import Contents
from bayesproj.inference.evidence import Estimate
from bayesproj.pooled.pool import Pool, world_pool


class Fit(Diagnosed):
    """A recipe fitted to a history. Made by `fit`.

    Attributes
    ----------
    history
        The data up to the jump-off.
    recipe
        The recipe, with any changes to its settings.
    """

    def __init__(self, start: JumpOff, recipe: AnyRecipe, estimates: Mapping[str, Estimate]):
        self._start = start
        self.history = start.history
        self.recipe = recipe
        self._estimates = estimates
        self._placed_in: Fit | None = None
        self._evidence = {topic: estimate.evidence for topic, estimate in estimates.items()}

    @property
    def jump_off(self) -> int:
        return self._start.year

    @property
    def notes(self) -> tuple[Note, ...]:
        """The methods, assumptions and warnings of the fit."""
        return tuple(note for evidence in self._evidence.values() for note in evidence.notes)

    def forecast(
        self,
        to: int = DEFAULT_TO,
        draws: int = DEFAULT_DRAWS,
        seed: int = DEFAULT_SEED,
        *,
        keep: int | None = None,
        threads: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate paths of the population.

        Parameters
        ----------
        to
            The last year.
        draws
            How many paths. More draws add to the paths that fewer would give. Scenarios have one
            path each, and are placed among this many.
        seed
            The same seed gives the same paths, on any number of threads.
        keep
            How many of the paths to keep; the others count only in the summary. By default all, up
            to 0.8 GB: that is 10,000 paths of 80 single years.
        threads
            By default, one for each core.
        progress
            Whether to show progress on standard error.
        """
        simulation = simulation_of(self, to, draws, seed, keep=keep, threads=threads)
        if self._is_scenarios:
            contents = self._scenarios(simulation, progress)
        else:
            count = simulation.request.draws
            with task(f"Simulating {count:,} paths", count, show=progress) as bar:
                contents = run_paths(replace(simulation, on_paths_done=bar.advance))
        raise_warnings(contents.notes)
        return Forecast(contents)

    def save(self, folder: str | Path) -> None:
        """Write fit.nc, from which `open_fit` makes the same forecasts with no sampling."""
        fits = [(f.recipe, f._estimates) for f in (self, self._placed_in) if f is not None]
        save_files(folder, {FILE_NAME: partial(write_fit, self._start, fits)}, progress=False)

    @property
    def _is_scenarios(self) -> bool:
        return any(has_lines(self.recipe.components[topic]) for topic in self._estimates)

    def _scenarios(self, simulation: Simulation, progress: bool) -> Contents:
        with task("Projecting the scenarios", 1, show=progress):
            if self._placed_in is None:
                return run_scenarios(simulation, None)
            other = self._placed_in
            stochastic = replace(simulation, recipe=other.recipe, estimates=other._estimates)
            return run_scenarios(simulation, stochastic)

    def __repr__(self) -> str:
        return f"<Fit of {self.recipe.name} to {self.history.location}, up to {self.jump_off}>"

    def _repr_html_(self) -> str:
        table = self.diagnostics().to_html(na_rep="", float_format="{:.4g}".format)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table}"


def fit(
    history: History,
    model: str | Path | AnyRecipe | None = None,
    *,
    jump_off: int | None = None,
    fit_from: int | None = None,
    only: str | None = None,
    settings: Mapping[str, Any] | None = None,
    pool: Pool | None = None,
    cache: bool = True,
    progress: bool = True,
) -> Fit:
    """Fit mortality, fertility and migration; or, to a series of totals, its growth rate.

    Parameters
    ----------
    history
        From `load` or `load_total`.
    model
        A recipe's name, its TOML file, or a `Recipe` or `TotalRecipe`. By default ``bayes``, or
        ``hierarchical`` for a population that is still in transition.
    jump_off
        The year of the starting population; nothing later is seen. By default, the latest that
        the rates reach.
    fit_from
        The first year of data. It takes the place of the recipe's windows.
    only
        ``"mortality"`` or ``"fertility"``, to fit and forecast those rates alone. A history that
        has nothing else is treated so by default.
    settings
        Changes to the recipe, by dotted key.
    pool
        For the recipe hierarchical, from `fit_pool`. By default, that of the bundled world.
    cache
        Whether to keep each component's fit on disk, and reuse it for the same data and settings.
    progress
        Whether to show progress on standard error.

    Examples
    --------
    >>> import bayesproj as bp
    >>> bp.fit(bp.load("USA"), "lee-tuljapurkar", jump_off=2000, progress=False)  # doctest: +SKIP
    <Fit of lee-tuljapurkar to United States of America, up to 2000>
    """
    if not isinstance(history, History):
        raise InputError(f"fit needs a History, not {type(history).__name__}. Call load first.")
    start = choose_jump_off(history, jump_off, fit_from, only)
    model, notes = (model, []) if model is not None else default_model([start.history])
    recipe = recipe_for(history, model, settings)
    placed_in = _recipe_to_place_in(recipe)
    start = replace(
        start, history=replace(start.history, provenance=(*start.history.provenance, *notes))
    )
    if needs_pool(recipe) or (placed_in is not None and needs_pool(placed_in)):
        start = replace(
            start, pool=_checked(pool, start.year) or world_pool(start.year, progress=progress)
        )
    options = {"whole": fit_from is not None, "cache": cache, "progress": progress}
    fitted = _fit_components(start, recipe, **options)
    if placed_in is not None and fitted._is_scenarios:
        fitted._placed_in = _fit_components(start, placed_in, **options)
    raise_warnings((*start.history.provenance, *fitted.notes))
    return fitted


def open_fit(path: str | Path, recipe: AnyRecipe | None = None) -> Fit:
    """Read a saved fit from its folder, or from its fit.nc.

    Files hold no code, so a fit with a `PymcProcess` needs its `recipe` again.

    Examples
    --------
    >>> fit(load("USA")).save("usa")  # doctest: +SKIP
    >>> open_fit("usa").forecast(to=2060, draws=10_000)  # doctest: +SKIP
    """
    path = Path(path).expanduser()
    start, fits = read_fit(path if path.is_file() else path / FILE_NAME, recipe)
    fitted, *placed_in = (Fit(start, *each) for each in fits)
    fitted._placed_in = next(iter(placed_in), None)
    return fitted


def simulation_of(
    fitted: Fit, to: int, draws: int, seed: int, *, keep: int | None, threads: int | None = None
) -> Simulation:
    threads = None if threads is None else whole_number("threads", threads, 1)
    request = plan(fitted._start, to, draws, seed, keep=keep)
    return Simulation(fitted._start, fitted.recipe, fitted._estimates, request, threads)


def _checked(pool: Pool | None, jump_off: int) -> Pool | None:
    if pool is not None and not isinstance(pool, Pool):
        raise InputError(f"pool must be a Pool, not {type(pool).__name__}. Call fit_pool first.")
    if pool is not None and pool.until > jump_off:
        raise InputError(
            f"The pool has seen data up to {pool.until}, after the jump-off in {jump_off}. Fit it "
            "with that jump-off."
        )
    return pool


def _recipe_to_place_in(recipe: AnyRecipe) -> Recipe | None:
    if (
        not isinstance(recipe, Recipe)
        or recipe.scenarios.placed_in is None
        or not has_lines(recipe)
    ):
        return None
    other = load_recipe(recipe.scenarios.placed_in)
    if has_lines(other):
        raise InputError(
            f"Scenarios cannot be placed in {other.name!r}, which has no probabilities. Set "
            "scenarios.placed_in to a recipe such as bayes, or to none."
        )
    shared = {"exclude": recipe.exclude, "jump_off_error": recipe.jump_off_error}
    return other.model_copy(update={key: value for key, value in shared.items() if value})


def refit(fitted: Fit, recipe: AnyRecipe, data: Mapping[str, History]) -> Fit:
    """The same fit, but with the components named in `data` fitted to those histories."""
    with serial_linear_algebra():
        new = {
            topic: Problem.of(recipe, topic, known).solve(fitted._start.pool, cache=False)
            for topic, known in data.items()
        }
    return Fit(fitted._start, recipe, {**fitted._estimates, **new})


def without_windows(recipe: AnyRecipe, topics: Iterable[str]) -> AnyRecipe:
    parts = {
        topic: recipe.components[topic].model_copy(update={"window": None}) for topic in topics
    }
    return recipe.model_copy(update=parts)


def _fit_components(
    start: JumpOff, recipe: AnyRecipe, *, whole: bool, cache: bool, progress: bool
) -> Fit:
    recipe = without_windows(recipe, recipe.components if whole else ())
    return Fit(start, recipe, estimate_components(start, recipe, cache=cache, progress=progress))
