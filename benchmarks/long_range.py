"""The long-range formula against the projector in 2150, over the countries of a UN revision.

    python -m benchmarks.long_range FOLDER

FOLDER holds the tables of the R package wpp2019. Each country is closed. Its life expectancy goes
in a straight line to 85 in 2100, and its net reproduction rate to an ultimate one in 40 years.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesproj as bp
from bayesproj.demography.stable import net_maternity

END, E0, TRANSITION = 2150, 85.0, 40


def ratio_to_the_projector(history: bp.History, ultimate_nrr: float, formula: str) -> float:
    mortality = bp.LifeExpectancy(process=bp.Given(values={2100: E0}), final_shock="keep")
    stated = {"mortality": mortality, "migration.process": bp.Given(values=0)}
    alone = bp.fit(history, "naive", settings=stated, only="mortality", cache=False, progress=False)
    rates = alone.forecast(END, 1, progress=False).predictions["mortality"][0]
    years, pattern = rates["year"].values, history.require("fertility")[-1]
    sex_ratio = float(history.require("sex_ratio_at_birth")[-2:].mean())
    per_child = net_maternity(
        rates.values, rates["age"].values, pattern.values, pattern["age"].values, sex_ratio
    ).sum(axis=1) / float(pattern.sum() * history.step)

    analytic = bp.long_range(
        history,
        e0=E0,
        transition=TRANSITION,
        ultimate_nrr=ultimate_nrr,
        years=END - years[0],
        formula=formula,
    )
    middles = years - years[0] + history.step / 2
    nrr = np.interp(middles, [0, TRANSITION], [analytic.inputs["nrr"], ultimate_nrr])
    stated["fertility.process"] = bp.Given(
        values=dict(zip(years.tolist(), nrr / per_child, strict=True))
    )
    fitted = bp.fit(history, "naive", settings=stated, cache=False, progress=False)
    return analytic.population / float(fitted.forecast(END, 1, progress=False).population()[0, -1])


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", bp.ForecastWarning)
    cases = [(1.0, "approximate"), (1.0, "exact"), (0.8, "approximate"), (1.2, "approximate")]
    errors = {}
    for history in bp.load_all(folder).values():
        errors[history.location] = [ratio_to_the_projector(history, *case) - 1 for case in cases]
    table = pd.DataFrame(errors, pd.MultiIndex.from_tuples(cases)).T
    summary = {
        "mean": table.mean(),
        "mean absolute": table.abs().mean(),
        "90% are within": table.abs().quantile(0.9),
        "worst": table.abs().max(),
    }
    print(f"{len(table)} countries", pd.DataFrame(summary).round(3), table.abs().idxmax(), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
