"""Fitting a recipe to a history."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from bayesproj.common.arguments import whole_number
from bayesproj.common.defaults import DEFAULT_DRAWS, DEFAULT_MODEL, DEFAULT_SEED, DEFAULT_TO
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, raise_warnings
from bayesproj.common.progress import task
from bayesproj.common.threads import serial_linear_algebra
from bayesproj.common.version import __version__
from bayesproj.demography.history import History
from bayesproj.forecasting.blocks import Simulation
from bayesproj.forecasting.cache import fit_or_recall
from bayesproj.forecasting.diagnostics import Diagnosed
from bayesproj.forecasting.forecast import Forecast
from bayesproj.forecasting.jump_off import JumpOff, choose_jump_off
from bayesproj.forecasting.plausibility import doubts
from bayesproj.forecasting.population_paths import simulate_population
from bayesproj.forecasting.rate_paths import simulate_rates
from bayesproj.forecasting.recipe import Recipe, load_recipe
from bayesproj.forecasting.request import plan
from bayesproj.forecasting.storage import Contents
from bayesproj.inference.evidence import Estimate


class Fit(Diagnosed):
    """A recipe fitted to a history. Made by `fit`.

    Attributes
    ----------
    history
        The data up to the jump-off.
    recipe
        The recipe, with any changes to its settings.
    """

    def __init__(self, start: JumpOff, recipe: Recipe, estimates: Mapping[str, Estimate]):
        self._start = start
        self.history = start.history
        self.recipe = recipe
        self._estimates = estimates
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
        threads: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate paths of the population.

        Parameters
        ----------
        to
            The last year.
        draws
            How many paths. More draws add to the paths that fewer would give.
        seed
            The same seed gives the same paths, on any number of threads.
        threads
            By default, one for each core.
        progress
            Whether to show progress on standard error.
        """
        request = plan(self._start, to, draws, seed)
        threads = None if threads is None else whole_number("threads", threads, 1)
        with task(f"Simulating {request.draws:,} paths", request.draws, show=progress) as bar:
            simulation = Simulation(self.recipe, self._estimates, request, threads, bar.advance)
            if self._start.only is None:
                predictions, notes = simulate_population(self.history, simulation)
            else:
                predictions, notes = simulate_rates(self.history, self._start.only, simulation)
        notes += doubts(predictions)
        raise_warnings(notes)
        contents = Contents(
            model=self.recipe.name,
            recipe=self.recipe.model_dump(mode="json"),
            seed=request.seed,
            package_version=__version__,
            history=self.history,
            predictions=predictions,
            evidence=self._evidence,
            notes=tuple(notes),
        )
        return Forecast(contents)

    def __repr__(self) -> str:
        return f"<Fit of {self.recipe.name} to {self.history.location}, up to {self.jump_off}>"

    def _repr_html_(self) -> str:
        table = self.diagnostics().to_html(na_rep="", float_format="{:.4g}".format)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{table}"


def fit(
    history: History,
    model: str | Path | Recipe = DEFAULT_MODEL,
    *,
    jump_off: int | None = None,
    fit_from: int | None = None,
    only: str | None = None,
    settings: Mapping[str, Any] | None = None,
    cache: bool = True,
    progress: bool = True,
) -> Fit:
    """Fit mortality, fertility and migration.

    Parameters
    ----------
    history
        From `load`.
    model
        A recipe's name, its TOML file, or a `Recipe`.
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
    recipe = load_recipe(model, settings)
    if fit_from is not None:
        whole = {t: c.model_copy(update={"window": None}) for t, c in recipe.components.items()}
        recipe = recipe.model_copy(update=whole)
    start = choose_jump_off(history, jump_off, fit_from, only)
    known = start.history
    wanted = {t: c for t, c in recipe.components.items() if start.only in (None, t)}
    estimates = {}
    with task(f"Fitting {recipe.name}", len(wanted), show=progress) as bar, serial_linear_algebra():
        for topic, component in wanted.items():
            if cache:
                estimates[topic] = fit_or_recall(component, known, recipe.sampler)
            else:
                estimates[topic] = component.fit(known, recipe.sampler)
            bar.advance()
    fitted = Fit(start, recipe, estimates)
    raise_warnings((*known.provenance, *fitted.notes))
    return fitted
