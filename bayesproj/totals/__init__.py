"""Models with no age structure: the growth of a total, and long-range formulas."""
