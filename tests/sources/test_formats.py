"""One history, written in each format, reads back the same."""

import numpy as np
import pandas as pd
import pytest

import bayesproj as bp
from tests import publishers
from tests.synthetic import (
    assert_same_tables,
    country,
    frames,
    long,
    mean_population,
    texts,
    write_folder,
)

TRUTH = country(6)


@pytest.mark.parametrize(
    "layout",
    [publishers.hmd, publishers.un_bulk, publishers.eurostat_tsv, publishers.eurostat_sdmx],
)
@pytest.mark.parametrize("location", ["Norway", "NOR", "578"])
def test_publishers_formats(tmp_path, layout, location):
    read = bp.load(publishers.write(tmp_path, layout(TRUTH)), location)
    assert_same_tables(read, TRUTH)
    np.testing.assert_allclose(read.migration, TRUTH.migration, atol=0.5)
    assert (read.location, read.reference_date) == ("Norway", "01-01")
    assert not texts(read.provenance, "warning")


@pytest.mark.parametrize("layout", [publishers.hmd, publishers.un_bulk, publishers.eurostat_tsv])
def test_renamed_files_are_recognised_by_content(tmp_path, layout):
    files = {f"file{number}.dat": content for number, content in enumerate(layout(TRUTH).values())}
    assert_same_tables(bp.load(publishers.write(tmp_path, files), "NO"), TRUTH)


@pytest.mark.parametrize("renamed", [False, True])
def test_hmd_files_without_titles(tmp_path, renamed):
    files = publishers.hmd(TRUTH).items()
    bare = {
        f"{n}.txt" if renamed else name: text.split(b"\n", 2)[2]
        for n, (name, text) in enumerate(files)
    }
    assert_same_tables(bp.load(publishers.write(tmp_path, bare)), TRUTH)


def test_one_folder_may_mix_formats(tmp_path):
    publishers.write(tmp_path, {"people.txt": publishers.hmd(TRUTH)["Population.txt"]})
    publishers.write(tmp_path, {"estat.tsv": publishers.eurostat_tsv(TRUTH)["demo_frate.tsv"]})
    write_folder(tmp_path, frames(TRUTH, "mortality"))
    (tmp_path / "README.txt").write_text("Population by year and age, from 3 sources.\n")
    assert_same_tables(bp.load(tmp_path, "Norway"), TRUTH)


def across(rows, column):
    if column not in rows:
        return rows
    index = [name for name in rows if name not in (column, "value")]
    return rows.pivot(index=index, columns=column, values="value").reset_index()


@pytest.mark.parametrize("column", [None, "year", "age", "sex"])
@pytest.mark.parametrize("container", ["csv", "tsv", "xlsx", "pandas"])
def test_own_tables_long_and_wide(tmp_path, column, container):
    tables = {name: across(rows, column) for name, rows in frames(TRUTH).items()}
    source = tables if container == "pandas" else tmp_path
    if container == "xlsx":
        source = tmp_path / "town.xlsx"
        with pd.ExcelWriter(source) as book:
            pd.DataFrame({"Notes": ["From the office"]}).to_excel(book, sheet_name="About")
            for name, rows in tables.items():
                rows.to_excel(book, sheet_name=name.title(), index=False, startrow=2, startcol=1)
    for name, rows in tables.items() if container in ("csv", "tsv") else ():
        rows.to_csv(
            tmp_path / f"{name}.{container}", sep="," if container == "csv" else "\t", index=False
        )
    assert_same_tables(bp.load(source), TRUTH)


def test_counts_in_place_of_rates_and_in_and_out_in_place_of_net(tmp_path):
    lived = mean_population(TRUTH)
    tables = frames(TRUTH, "population") | {
        "deaths": long(TRUTH.mortality * lived),
        "births": long(TRUTH.fertility * lived.sel(sex="female", drop=True)),
        "immigration": long(TRUTH.migration + 500),
        "emigration": long(0 * TRUTH.migration + 500),
    }
    read = bp.load(write_folder(tmp_path, tables))
    assert_same_tables(read, TRUTH)
    np.testing.assert_allclose(read.exposure, lived)
    np.testing.assert_allclose(read.migration, TRUTH.migration, atol=1e-6)


def test_one_table_with_deaths_and_exposure_and_a_series_for_fertility():
    lived = mean_population(TRUTH)
    both = long(TRUTH.mortality * lived, "deaths").merge(long(lived, "exposure"))
    read = bp.load({"data": both, "fertility": TRUTH.fertility.to_series() * 1000})
    assert_same_tables(read, TRUTH, ("mortality", "fertility"))
    assert "read as per 1000" in texts(read.provenance)


def test_a_file_for_each_sex(tmp_path):
    tables = {
        f"population_{sex}": long(TRUTH.population.sel(sex=sex, drop=True))
        for sex in ("female", "male")
    }
    assert_same_tables(bp.load(write_folder(tmp_path, tables)), TRUTH, ["population"])


def test_dataset_toml_settles_names_codes_and_units(tmp_path):
    rows = long(TRUTH.population / 1000).replace({"female": 2, "male": 1})
    rows.columns = ["Jahr", "Geschlecht", "Alter", "Anzahl"]
    options = """name = "Köln"
        reference_date = "07-01"
        units.population = "thousands"
        columns = { year = "Jahr", age = "Alter", sex = "Geschlecht", value = "Anzahl" }
        sex = { female = 2, male = 1 }
        files."tabelle.csv" = "population"
    """
    read = bp.load(write_folder(tmp_path, {"tabelle": rows}, options))
    assert_same_tables(read, TRUTH, ["population"])
    assert (read.location, read.reference_date) == ("Köln", "07-01")


def test_un_workbook_saved_as_csv(tmp_path):
    top = (
        ",,,,United Nations\n" * 9
        + ',,,,"File FERT/02: Age-specific fertility rates by age, © UN"\n'
        + ",,\n" * 6
    )
    groups = ",".join(f"{age}-{age + 4}" for age in range(15, 50, 5))
    lines = [
        'Index,Variant,"Region, subregion, country or area *",Location code,ISO3 Alpha-code,Year,'
        + groups,
        "1,Estimates,Regions,1828,,,...,...,...,...,...,...,...",
        "2,Estimates,China, Taiwan Province of China,158,TWN,2020,4,24,60,80,40,8,0.4",
        "3,Estimates,Côte d'Ivoire,384,CIV,2020,100,200,200,180,130,60,20",
    ]
    path = tmp_path / "fert.csv"
    path.write_bytes((top + "\n".join(lines)).encode("cp1252"))
    assert bp.load(path, "TWN").fertility.sum() == pytest.approx(1.082)
    assert bp.load(path, "côte d'ivoire").fertility.sum() == pytest.approx(4.45)


def test_choosing_a_location(tmp_path):
    publishers.write(tmp_path, publishers.un_bulk(TRUTH))
    assert bp.load(tmp_path, "NA").population.sum() == pytest.approx(
        float(TRUTH.population.sum()) / 2
    )
    assert bp.load(tmp_path, "world").location == "World"
    with pytest.raises(bp.InputError, match=r"several locations.*--location"):
        bp.load(tmp_path)
    with pytest.raises(bp.InputError, match="Did you mean 'Norway'"):
        bp.load(tmp_path, "Norwya")


def test_a_workbook_named_for_its_quantity_with_a_sheet_for_each_sex(tmp_path):
    with pd.ExcelWriter(tmp_path / "population.xlsx") as book:
        pd.DataFrame({"Notes": ["From the office"]}).to_excel(book, sheet_name="Sheet1")
        for sex, name in (("female", "Women"), ("male", "Men")):
            TRUTH.population.sel(sex=sex).to_pandas().to_excel(book, sheet_name=name)
    assert_same_tables(bp.load(tmp_path), TRUTH, ["population"])


def test_text_cells_that_may_hold_thousands_are_not_guessed():
    rows = long(TRUTH.population).assign(value="159.685")
    with pytest.raises(bp.InputError, match="may be 159685"):
        bp.load({"population": rows})


def test_a_file_for_each_year(tmp_path):
    tables = {
        f"population_{int(one['year'])}": long(one.drop_vars("year")) for one in TRUTH.population
    }
    assert_same_tables(bp.load(write_folder(tmp_path, tables)), TRUTH, ["population"])
