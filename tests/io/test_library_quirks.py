"""Where pandas, openpyxl or a shell hand over less than the user gave."""

import re
import zipfile

import pandas as pd
import pytest

import mobnet as mn

SPACED = pd.RangeIndex(0, 30, 10)


@pytest.mark.parametrize("index", [SPACED, pd.RangeIndex(1, 4)])
def test_evenly_spaced_ids_are_written(index, tmp_path):
    mn.write_table(pd.DataFrame({"population": [5, 6, 7]}, index), tmp_path / "places.csv")
    assert pd.read_csv(tmp_path / "places.csv")["id"].tolist() == list(index)


def test_a_slice_keeps_its_own_ids(tmp_path):
    table = pd.DataFrame({"id": list("abc"), "population": [5, 6, 7]})
    mn.write_table(table[1:], tmp_path / "places.csv")
    assert (tmp_path / "places.csv").read_text().split() == ["id,population", "b,6", "c,7"]


def test_a_matrix_with_evenly_spaced_ids():
    matrix = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], SPACED, SPACED)
    assert mn.read_graph(matrix, rows="origins").edges[10, 20]["weight"] == 4


def test_parquet_keeps_a_range_of_ids(tmp_path):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"population": [5, 6, 7]}, SPACED.rename("id"))
    table.to_parquet(tmp_path / "places.parquet")
    found = mn.read_places(tmp_path / "places.parquet")["population"]
    assert {int(node): people for node, people in found.items()} == {0: 5, 10: 6, 20: 7}


def test_a_formula_with_no_value_is_not_a_missing_flow(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["source", "target", "weight"], ["A", "B", 3], ["B", "C", "=2*5"], ["C", "A", 1]):
        book.active.append(row)
    book.save(tmp_path / "flows.xlsx")
    with pytest.warns(mn.MobnetWarning, match="Sheet!C3"), pytest.raises(mn.InputError, match="=2"):
        mn.read_graph(tmp_path / "flows.xlsx")


def test_a_tilde_is_the_home_folder_only_where_it_stands_alone(cli, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    mn.write_graph(mn.with_populations(mn.chain(3), "uniform"), "~draft.graphml")
    model = "~draft.graphml", "--travel", "commuting", "--rate", 0.1
    assert cli("simulate", *model, "--equations", "--out", "~/results")[0] == 0
    assert list((home / "results").iterdir())
    assert not (tmp_path / "~").exists()


@pytest.mark.filterwarnings("error")
def test_formulas_with_values_are_read_as_those(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["source", "target", "weight", "note"], ["A", "B", "=2*5", '=""'], ["B", "C", 3]):
        book.active.append(row)
    book.save(bare := tmp_path / "bare.xlsx")
    with zipfile.ZipFile(bare) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():  # As a spreadsheet program would store them.
            text = re.sub(rb"(2\*5</f>)<v ?(/>|></v>)", rb"\1<v>10</v>", old.read(name))
            new.writestr(name, text.replace(b'r="D2"', b'r="D2" t="str"'))
    assert mn.read_graph(tmp_path / "saved.xlsx").edges["A", "B"] == {"weight": 10}
