"""From the user's files to a History.

sheets (rows of text) -> formats (which column is what) -> rows (long numbers) -> series (one
age grid for each year and sex) -> assemble (one grid for all, and what is derived).
"""
