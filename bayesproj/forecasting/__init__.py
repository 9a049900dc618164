"""From a history and a recipe to a fit, and from a fit to a stored forecast."""
