import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from baranov.errors import InputError, InputWarning
from baranov.io.files import File
from baranov.io.tables import read_table, to_csv
from baranov.spec.tables import TEXT, WHOLE, Column, Layout

AT_AGE = Layout({"year": WHOLE, "age": WHOLE}, {"value": Column(), "cv": Column(required=False)})
CLEAN = "year,age,value\n1990,1,1234.5\n1990,2,0.25\n1991,1,\n1991,2,7\n"
LABELS = {"year": [1990, 1991], "age": [1, 2]}


def read(content, layout=AT_AGE, names=()):
    return read_table(File("catch.csv", content.encode() if isinstance(content, str) else content), layout, names)


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("notes").append(["Provisional"])
    book.save(stream)
    return stream.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "old mac": CLEAN.replace("\n", "\r"),
    "code page title": ("Prises de fl\u00e9tan, 1990\n\n" + CLEAN).encode("cp1252"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "spaced thousands": CLEAN.replace("1234.5", "1\u00a0234.5"),
    "headers": CLEAN.replace("year,age,value", " Year , AGE,Value "),
    "empty rows and columns": ",,,,\n,year,age,,value\n,1990,1,,1234.5\n\n,1990,2,,0.25\n,1991,2,,7\n,,,,\n",
    "write.csv": '"","year","age","value"\n"1",1991,2,7\n"2",1991,1,NA\n"3",1990,2,0.25\n"4",1990,1,1234.5\n',
    "write.table": '"year" "age" "value"\n"1" 1991 2 7\n"2" 1990 2 0.25\n"3" 1990 1 1234.5\n',
    "ages across": "Year,1,2+\n1990,1234.5,0.25\n1991,NA,7",
    "ages across from R": '"","X1","X2."\n"1990",1234.5,0.25\n"1991",NA,7\n',
    "plus group": CLEAN.replace(",2,", ",2+,"),
    "workbook": workbook(["Catch"], [], ["Year", 1, "2+"], [1990, 1234.5, 0.25], [1991, None, 7]),
}


@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(form):
    np.testing.assert_array_equal(read(SAVED[form]).grid(LABELS), [[1234.5, 0.25], [np.nan, 7]])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp1250", "mac_roman"])
def test_accents_in_fleet_names(encoding):
    name = "\u0141\u00f3d\u017a" if encoding == "cp1250" else "Fran\u00e7aise"
    table = read(f"fleet,value\n{name},1\n".encode(encoding), Layout({"fleet": TEXT}), [name])
    assert table.labels("fleet").tolist() == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "abc"), "row 3, column value: 'abc' is not a number"),
        (CLEAN.replace("0.25", "inf"), "row 3, column value: 'inf' is not a number"),
        (CLEAN.replace("0.25", "-3"), "row 3, column value: -3 is negative"),
        (CLEAN.replace("0.25", "-999"), "row 3, column value: -999 looks like a code"),
        (CLEAN.replace("1990,2", "1990,1"), "row 3: year 1990, age 1 repeats row 2"),
        (CLEAN.replace("1990,2", "1990.5,2"), "row 3, column year: 1990.5 is not a whole number"),
        (CLEAN.replace("0.25", "0,25"), "row 3: 4 cells under a header of 3"),
        (CLEAN[:-3], "row 5: the file ends in the middle"),
        (CLEAN.replace("value", "catch"), "row 1: no column called value"),
        ("year\tage\tvalue\n1990\t1\t1,234\n", "row 2, column value: '1,234' could be a fraction or thousands"),
        ("year,1,2\n1990,3,x\n", "row 2, column 2: 'x' is not a number"),
        ("year,age,value\n", "row 1: there are no rows"),
        ("", "the file is empty"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
    ],
)
def test_a_fault_is_named_with_its_place(content, message):
    with pytest.raises(InputError, match=f"^catch.csv(, |: ){message}"):
        read(content)


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as error:
        read(CLEAN.replace("0.25", "x").replace("7", "-1") + "1990,1,2\n")
    assert len(error.value.faults) == 3


def test_a_misspelt_optional_column_is_not_dropped_in_silence():
    with pytest.warns(InputWarning, match="did you mean 'cv'"):
        read("year,age,value,cvs\n1990,1,2,0.1\n")


def test_gaps_and_stray_labels_are_refused():
    with pytest.raises(InputError, match="no value for year 1991, age 1"):
        read(CLEAN).grid(LABELS, complete=True)
    with pytest.raises(InputError, match="row 4, column year: 1991 is outside"):
        read(CLEAN).grid({"year": [1990], "age": [1, 2]})


def test_names_cannot_become_formulas():
    assert to_csv(pd.DataFrame({"fleet": ["=1+1"], "value": [-1.5]})) == "fleet,value\n'=1+1,-1.5\n"
