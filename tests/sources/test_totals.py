import numpy as np
import pandas as pd
import pytest

import bayesproj as bp
from tests.synthetic import texts

PEOPLE = [5_000_000, 5_050_000, 5_120_000]


def read(tmp_path, text, location=None):
    (tmp_path / "totals.csv").write_text(text, "utf-8")
    return bp.load_total(tmp_path / "totals.csv", location)


@pytest.mark.parametrize(
    "text",
    [
        "year,population\n2000,5000000\n2001,5050000\n2002,5120000",
        "Residents of "
        "Ruritania\n\nYear;Residents\n2002;5.120.000\n2001;5.050.000\n2000;5.000.000\nSource: us",
        "year,population_thousands,births\n1999,,1\n2000,5000,1\n2001,5050,1\n2002,5120,1",
        "Year\tPopulation (millions)\n2000\t5\n2001\t5.05\n2002\t5.12",
        "Country Name,Country Code,2000,2001,2002\nRuritania,RUR,5000000,5050000,5120000",
    ],
)
def test_one_series_in_many_shapes(tmp_path, text):
    total = read(tmp_path, text).total
    assert total["year"].values.tolist() == [2000, 2001, 2002]
    np.testing.assert_allclose(total, PEOPLE)


def test_pandas_and_a_source_by_age(usa):
    series = pd.Series(PEOPLE, [2000, 2001, 2002])
    frame = pd.DataFrame({"year": series.index, "pop": PEOPLE})
    assert bp.load_total(series).fingerprint == bp.load_total(frame).fingerprint
    np.testing.assert_allclose(bp.load_total(usa).total, usa.population.sum(["sex", "age"]))


def test_one_location_among_several(tmp_path):
    text = "country,year,population\nNorway,2000,4\nNorway,2001,4.1\nPeru,2000,26\nPeru,2001,27"
    assert read(tmp_path, text, "PER").total.values.tolist() == [26, 27]
    with pytest.raises(bp.InputError, match="Choose one with --location"):
        read(tmp_path, text)


def test_uneven_censuses_are_put_on_a_grid_and_gaps_are_left():
    years = np.array([1961, 1971, 1981, 1990, 2001, 2011])
    history = bp.load_total(pd.Series(1e6 * np.exp(0.02 * (years - 1961)), years))
    assert history.step == 10 and "interpolated" in texts(history.provenance, "warning")
    np.testing.assert_allclose(np.diff(np.log(history.total)), 0.2)
    gappy = bp.load_total(pd.Series(1e6 + np.arange(30), range(1990, 2020)).drop([2000, 2001]))
    assert (gappy.step, gappy.total.size) == (1, 28) and "2000-2001" in texts(gappy.provenance)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,population\n2000,5\n2000,6", "line 3: this year came before"),
        ("year,population\n2000,5\n2001,0", "line 3: a population must be above 0"),
        ("year,population\n2000,5\n2001,many", "line 3: 'many' is not a number"),
        ("year,population\n2000,5", "two years or more"),
        ("year,population\n2000,5000\n2001,5100000", "one unit"),
        ("year,a,b\n2000,1,2\n2001,1,2", "needs a column named population"),
        ("2000,5\n2001,6", "no header row"),
        ("year,sex,population\n2000,F,5\n2000,M,5", "rows by sex"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, message):
    with pytest.raises(bp.InputError, match=message):
        read(tmp_path, text)
