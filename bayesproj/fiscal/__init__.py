"""Pensions and public budgets along the paths of a forecast."""
