"""One path of rates as leapfrog-py takes it. It knows 81 ages, and needs survival ratios."""

from typing import Any

import numpy as np
from leapfrog_py import run_model

from bayesproj.common.arrays import Floats
from tests.oracle import years_lived

AGES, _FIRST_YEAR = 81, 1970


def parameters(
    start: Floats, mortality: Floats, fertility: Floats, migration: Floats, sex_ratio: float
) -> dict[str, Any]:
    """From our arrays of one path, (step, [sex,] age)."""
    lived = years_lived(mortality.astype(float), 1)
    staying = lived[..., -1:] / lived[..., -2:].sum(axis=-1, keepdims=True)
    survival = [lived[..., :1], lived[..., 1:-1] / lived[..., :-2], staying, staying]

    def by_year(values: Floats) -> Floats:
        """Its first year is the start, and has no step. In C order it would be silently wrong."""
        return np.asfortranarray(np.concatenate([values[:1], values]).T, float)

    return {
        "basepop": np.asfortranarray(start[::-1].T),  # its males come first
        "Sx": by_year(np.concatenate(survival, axis=-1)[:, ::-1]),
        "netmigr_adj": by_year(migration[:, ::-1]),
        "asfr": by_year(fertility),
        "tfr": by_year(fertility.sum(axis=1)),
        "births_sex_prop": by_year(np.tile([sex_ratio, 1], (len(lived), 1)) / (1 + sex_ratio)),
        "projection_start_year": _FIRST_YEAR,
        "projection_period": "calendar",
        "t_ART_start": 0,
        "hts_per_year": 10,
    }


def project(given: dict[str, Any]) -> Floats:
    """The population, (year, sex, age)."""
    years = range(_FIRST_YEAR, _FIRST_YEAR + len(given["tfr"]))
    return run_model(given, "DemographicProjection", years)["p_totpop"].T[:, ::-1]
