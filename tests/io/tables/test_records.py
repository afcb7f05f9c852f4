from datetime import date

import pandas as pd
import pytest
from saved_forms import FORMS, workbook

from baranov.cli import main
from baranov.errors import InputWarning
from baranov.io.tables.dates import read_dates
from baranov.io.tables.records import read_records

TOWS = (
    "date,catch,effort,stratum\n1999-04-25,1200.5,2,Côte\n1999-05-02,30,1,Côte\n1999-06-01,8,4,Large\n"
    "1999-06-02,,1,Large\n"
)


@pytest.mark.parametrize(
    "cell",
    [
        "1999-04-25", "25/04/1999", "4/25/1999 0:00", "25.4.1999", "25-Apr-1999", "April 25th, 1999", "19990425",
        "1999-04-25T10:00:00Z", "25APR1999", "Sunday, 25 April 1999", "25 avr. 1999", "25 de abril de 1999",
        "1999/4/25", "1999年4月25日",
    ],
)  # fmt: skip
def test_dates_in_the_usual_spellings(cell):
    assert read_dates([cell], "a") == ({cell: date(1999, 4, 25)}, {})


def test_one_date_shows_the_order_of_its_column():
    assert read_dates(["03/04/1999", "25/04/1999"], "a")[0]["03/04/1999"] == date(1999, 4, 3)
    assert read_dates(["03/04/1999", "04/25/1999"], "a")[0]["03/04/1999"] == date(1999, 3, 4)


def test_the_century_of_a_short_year_is_said():
    with pytest.warns(InputWarning, match="'25-Apr-99' is read as 1999-04-25"):
        assert read_dates(["25-Apr-99", "25/04/05"], "a")[0]["25/04/05"] == date(2005, 4, 25)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["03/04/1999"], "the day or the month first"),
        (["12-04-25"], "the year first or last"),
        (["04/25/1999", "25/04/1999", "26/04/1999"], "in the order of the rest"),
        (["1999-02-30"], "is not a date"),
        (["36275"], "a spreadsheet's count of days"),
        (["1999-03-04", "1999-05-04", "1999-11-04", "25/04/1999"], "day and month swapped"),
    ],
)
def test_a_doubtful_date_is_refused(cells, cause):
    assert cause in read_dates(cells, "a")[1][cells[0]]


@pytest.mark.parametrize("form", FORMS)
def test_records_read_the_same_however_they_are_saved(tmp_path, form):
    (tmp_path / "tows").write_bytes(FORMS[form](TOWS))
    table = read_records(tmp_path / "tows").sort_values("date")
    assert table["catch"].fillna(-1).tolist() == [1200.5, 30, 8, -1]
    assert table["stratum"].tolist() == ["Côte", "Côte", "Large", "Large"]
    assert table["date"].dt.day_of_year.tolist() == [115, 122, 152, 153]


def prepare(tmp_path, method, tows, *options):
    (tmp_path / "tows.csv").write_bytes(tows.encode() if isinstance(tows, str) else tows)
    return main(["prepare", method, str(tmp_path / "tows.csv"), "--out", str(tmp_path / "out.csv"), *options])


def test_strata_match_across_files_and_their_total_is_no_stratum(tmp_path, capsys):
    (tmp_path / "strata.xlsx").write_bytes(workbook(["Stratum", "Area (km2)"], ["CÔTE", 1], ["large", 3], ["Total", 4]))
    tows = TOWS.replace(",,", ",-999,").encode("mac_roman")
    assert prepare(tmp_path, "survey", tows, "--strata", str(tmp_path / "strata.xlsx"), "--missing=-999") == 0
    assert pd.read_csv(tmp_path / "out.csv")["value"].item() == pytest.approx((600.25 + 30) / 2 / 4 + 2 * 3 / 4)
    assert "1 of 4 records have no catch, and are left out (first: row 5)" in capsys.readouterr().out


def test_landings_without_an_area_still_count_and_unused_columns_are_not_judged(tmp_path):
    assert prepare(tmp_path, "landings", "year,month,catch,area,depth\n1999,Jan,5,A,-80\n1999,okt,7,NA,deep\n") == 0
    assert pd.read_csv(tmp_path / "out.csv").set_index("area")["catch"].to_dict() == {"A": 5, "unknown": 7}


def test_the_faults_of_all_files_come_at_once(tmp_path, capsys):
    (tmp_path / "strata.csv").write_text("stratum,area\nA,1\nA,2\n")
    tows = "year,month,catch,effort,latitude,longitude\n1999,13,-999,1,95,-99\n"
    assert prepare(tmp_path, "cells", tows, "--strata", str(tmp_path / "strata.csv")) == 2
    faults = [line.rpartition("/")[2] for line in capsys.readouterr().err.splitlines()]
    assert [fault.partition(":")[0] for fault in faults] == [
        "strata.csv, row 3",
        *(f"tows.csv, row 2, column {name}" for name in ("month", "catch", "latitude")),
    ]
    assert not (tmp_path / "out.csv").exists()
