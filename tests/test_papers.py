import re

import pytest

from benchmarks.papers import PAGE, with_tables


@pytest.mark.slow
def test_the_page_has_the_figures_that_its_command_computes(shared):
    stored = PAGE.read_text("utf-8")
    kept, fresh = (
        [float(number) for number in re.findall(r"\d+(?:\.\d+)?", page)]
        for page in (stored, with_tables(stored, shared / "data"))
    )
    assert kept == pytest.approx(fresh, rel=0.02, abs=0.011)  # a last digit may round either way
