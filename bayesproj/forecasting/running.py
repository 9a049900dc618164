"""From a simulation to the contents of a forecast."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesproj.common.notes import Note
from bayesproj.common.version import __version__
from bayesproj.forecasting.blocks import Simulation
from bayesproj.forecasting.forecast import Forecast
from bayesproj.forecasting.plausibility import doubts
from bayesproj.forecasting.population_paths import simulate_population
from bayesproj.forecasting.rate_paths import simulate_rates
from bayesproj.forecasting.recipe import Recipe, has_lines
from bayesproj.forecasting.running_summary import FEWEST_FIRST_PATHS, RunningSummary
from bayesproj.forecasting.storage import Contents
from bayesproj.forecasting.summary import QUANTILES, paths_by_indicator
from bayesproj.forecasting.total_paths import simulate_total
from bayesproj.processes.scenarios import BUNDLINGS, SCENARIOS
from bayesproj.projection.projector import BLOCK_PATHS

_BATCH_PATHS = 8 * BLOCK_PATHS


def run_paths(simulation: Simulation) -> Contents:
    start, request, statistics = simulation.start, simulation.request, None
    if request.kept < request.draws:
        predictions, notes, statistics = _in_batches(simulation)
    else:
        predictions, notes = _simulate(simulation)
    return Contents(
        model=simulation.recipe.name,
        recipe=simulation.recipe.model_dump(mode="json"),
        seed=simulation.request.seed,
        package_version=__version__,
        history=start.history,
        predictions=predictions,
        evidence={topic: estimate.evidence for topic, estimate in simulation.estimates.items()},
        notes=(*notes, *doubts(predictions, start.history)),
        statistics=statistics,
    )


def _simulate(simulation: Simulation) -> tuple[xr.Dataset, list[Note]]:
    start = simulation.start
    if start.history.total is not None:
        return simulate_total(simulation)
    if start.only is None:
        return simulate_population(start.history, simulation)
    return simulate_rates(start.history, start.only, simulation)


def _in_batches(simulation: Simulation) -> tuple[xr.Dataset, list[Note], xr.Dataset]:
    """The paths to keep, and the statistics of all."""
    request = simulation.request

    def batch(first: int, count: int) -> tuple[xr.Dataset, list[Note]]:
        part = replace(request, draws=min(count, request.draws - first))
        return _simulate(replace(simulation, request=part, first_block=first // BLOCK_PATHS))

    at_first = max(-(-request.kept // BLOCK_PATHS) * BLOCK_PATHS, FEWEST_FIRST_PATHS)
    predictions, notes = batch(0, at_first)
    summary = RunningSummary(paths_by_indicator(predictions))
    for first in range(at_first, request.draws, _BATCH_PATHS):
        summary.add(paths_by_indicator(batch(first, _BATCH_PATHS)[0]))
    text = f"The summary is of all {request.draws:,} paths; the first {request.kept:,} are kept."
    effect = "Queries, pyramids, the odds of events and the effects of limits are from those."
    notes.append(Note("assumption", "paths", text, effect))
    return predictions.isel(draw=slice(request.kept)), notes, summary.statistics()


def run_scenarios(simulation: Simulation, stochastic: Simulation | None) -> Contents:
    """One path for each scenario, with its place among the `stochastic` paths."""
    recipe, notes, held = simulation.recipe, [], {}
    assert isinstance(recipe, Recipe)
    for topic in simulation.estimates:
        is_lines = has_lines(recipe.components[topic])
        held[topic] = simulation.centre(topic, len(SCENARIOS) if is_lines else 1)
        if not is_lines:
            text = (
                f"The recipe has no low and high {topic}, so it is held at the mean of its paths."
            )
            notes.append(Note("assumption", topic, text, "It is the same in all scenarios."))
    lines = replace(
        simulation,
        recipe=recipe.model_copy(update={"jump_off_error": None}),
        request=replace(simulation.request, draws=len(SCENARIOS), kept=len(SCENARIOS)),
        held=held,
    )
    contents, bundling = run_paths(lines), recipe.scenarios.bundling
    names = ["middle"]
    names += [n for kind, pair in BUNDLINGS.items() if bundling in (kind, "both") for n in pair]
    predictions = contents.predictions.isel(draw=[list(SCENARIOS).index(name) for name in names])
    predictions = predictions.assign_coords(draw=np.arange(len(names)), scenario=("draw", names))
    contents = replace(contents, predictions=predictions, notes=(*contents.notes, *notes))
    return contents if stochastic is None else _placed_in(contents, Forecast(run_paths(stochastic)))


def _placed_in(contents: Contents, stochastic: Forecast) -> Contents:
    scenarios, below, quantiles = Forecast(contents), [], []
    for name in scenarios.indicators:
        lines, paths = scenarios.indicator(name).values, stochastic.indicator(name).values
        ties = np.isclose(paths, lines[:, None], rtol=1e-6)
        below.append(np.where(ties, 0.5, paths < lines[:, None]).mean(axis=1))
        quantiles.append(stochastic.indicator(name).to_pandas().quantile(list(QUANTILES.values())))
    about = {"model": stochastic.model, "draws": stochastic.predictions.sizes["draw"]}
    placed = xr.Dataset(
        {
            "share_of_paths_below": (("indicator", "draw", "year"), np.array(below), about),
            "quantiles_of_paths": (("indicator", "level", "year"), np.array(quantiles), about),
        },
        {"indicator": list(scenarios.indicators), "level": list(QUANTILES.values())},
    )
    told = {note.text for note in scenarios.notes}
    warnings = [
        replace(note, text=f"In the {stochastic.model} forecast beside the scenarios: {note.text}")
        for note in stochastic.notes
        if note.kind == "warning" and note.text not in told
    ]
    predictions = contents.predictions.merge(placed)
    return replace(contents, predictions=predictions, notes=(*contents.notes, *warnings))
