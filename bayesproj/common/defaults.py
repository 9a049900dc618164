"""Defaults that the command line and the Python calls share."""

DEFAULT_MODEL = "bayes"
DEFAULT_TO = 2100
DEFAULT_DRAWS = 2000
DEFAULT_SEED = 1
