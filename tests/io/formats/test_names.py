import pytest
from made_up import LOWESTOFT, write

import baranov as bv
from baranov.io.formats.lowestoft.title import stock_name


@pytest.mark.parametrize(
    ("catch", "weight", "name"),
    [
        ("Baltic Cod; Total Catch Numbers", "Baltic Cod; Total Catch Weights", "Baltic Cod"),
        ("NEA Mackerel catch-at-age", "NEA\tMackerel catch weight-at-age", "NEA Mackerel"),
        ("catch.no in ICES format", "catch.mean.weight in ICES format", ""),
        ("Auto generated default file", "Auto generated default file", ""),
        ("Cod catch", "Haddock catch weight", ""),
    ],
)
def test_a_stock_is_named_by_titles_that_agree(tmp_path, catch, weight, name):
    roles = {"catch": [tmp_path / "cn.dat"], "catch_weight": [tmp_path / "cw.dat"]}
    for (path,), title in zip(roles.values(), (catch, weight), strict=True):
        path.write_text(f"{title}\n1 2\n")
    assert stock_name(roles) == name


def test_a_name_from_a_folder_is_pointed_out_and_can_be_given(tmp_path):
    write(tmp_path / "data", LOWESTOFT)
    assert any("--name" in line for line in bv.import_files("lowestoft", tmp_path / "data", out=tmp_path / "a"))
    account = bv.import_files("lowestoft", tmp_path / "data", out=tmp_path / "b", name='Cod "north"')
    assert bv.load(tmp_path / "b").name == 'Cod "north"' and not any("--name" in line for line in account)
