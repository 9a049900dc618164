"""Keeping the user's text from becoming a formula."""


def as_text(cell: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise run it."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
