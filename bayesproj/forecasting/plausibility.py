"""What looks wrong in simulated paths."""

import numpy as np
import xarray as xr

from bayesproj.common.notes import Note

# No population at peace has lost this many years of life expectancy for good. None has gained
# faster than this over decades, but for those that were still catching up from far behind.
_LARGEST_LOSS, _FASTEST_GAIN = 10.0, 0.6
_HIGHEST_BELIEVABLE = 100.0


def doubts(predictions: xr.Dataset) -> list[Note]:
    if "e0_female" not in predictions:
        return []
    e0 = ((predictions["e0_female"] + predictions["e0_male"]) / 2).values
    years = predictions["year"].values
    start, (low, high) = np.median(e0[:, 0]), np.quantile(e0[:, -1], [0.1, 0.9])
    span = years[-1] - years[0]
    highest = min(
        start + _LARGEST_LOSS + _FASTEST_GAIN * span, max(start, _HIGHEST_BELIEVABLE) + span / 10
    )
    if start - _LARGEST_LOSS < low and high < highest:
        return []
    text = (
        f"The forecast of life expectancy is implausible: from {start:.0f} years, its 80% interval "
        f"in {years[-1]} is {low:.0f} to {high:.0f}. The data are too short, too few or too "
        "irregular for this mortality model. Fit more years, or use the recipe bayes."
    )
    return [Note("warning", "mortality", text)]
