"""Questions about forecasts: aggregates, comparisons, and where the uncertainty comes from."""
