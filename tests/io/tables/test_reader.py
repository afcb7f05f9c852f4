import numpy as np
import pandas as pd
import pytest
from saved_forms import workbook

from baranov.errors import InputError, InputWarning
from baranov.io.files import File
from baranov.io.tables.reader import read_table, to_csv
from baranov.spec.tables import TEXT, WHOLE, Column, Layout

AT_AGE = Layout({"year": WHOLE, "age": WHOLE}, {"value": Column(), "cv": Column(required=False)})
CLEAN = "year,age,value\n1990,1,1234.5\n1990,2,0.25\n1991,1,\n1991,2,7\n"
LABELS = {"year": [1990, 1991], "age": [1, 2]}


def read(content, layout=AT_AGE, names=()):
    return read_table(File("catch.csv", content.encode() if isinstance(content, str) else content), layout, names)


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
    "workbook with numbers as text": workbook(["year", 1, 2], [1990, "1234,5", 0.25], ["1991", "", 7]),
    "years across": "Age,1990,1991\n1,1234.5,\n2+,0.25,7\n",
    "spelt ages": "Year/Age,Age 1,2 +,Total\n1990,1234.5,0.25,1234.75\n1991,-,7,7\n",
    "plus group of the VPA suite": "year,1,+gp\n1990,1234.5,0.25\n1991,,7\n",
    "matrix from write.table": '"1" "2"\n"1990" 1234.5 0.25\n"1991" NA 7\n',
    "units": CLEAN.replace("value\n", "value (1000)\n,years,thousands\n"),
    "totals": CLEAN + "Total,6,1241.75\nMean,,413.9\n",
    "full-width digits": CLEAN.replace("7", "\uff17"),
    "two tables joined": CLEAN.replace("1991,1", "year,age,value\n1991,1"),
    "remark of two lines": CLEAN.replace("value\n", "value,remark\n").replace("0.25", '0.25,"late,\nand low"'),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(form):
    np.testing.assert_array_equal(read(SAVED[form]).grid(LABELS), [[1234.5, 0.25], [np.nan, 7]])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Française", "cp1252"), ("Française", "mac_roman"), ("Łódź", "cp1250"), ("Трал", "cp1251"), ("沖底", "cp932")],
)
def test_fleet_names_tell_the_code_page(name, encoding):
    table = read(f"fleet,value\n{name.upper()},1\n".encode(encoding), Layout({"fleet": TEXT}), [name])
    assert table.labels("fleet").tolist() == [name]


@pytest.mark.parametrize(
    "content",
    [
        "fleet,year,value\nÅland,1,1\nA\u030aland,2,1\nÅLAND ,3,1\nÅland,4,1\n",
        "fleet,year,value\nÅland,1,1\n".encode() + "Åland,2,1\n".encode("cp1252"),
        workbook(["fleet", "year", "value"], ["Åland", 1, 1], ["A\u030aland", 2, 1]),
    ],
    ids=["case and accents", "two encodings", "workbook"],
)
def test_one_name_spelt_in_several_ways_is_one_name(content):
    assert read(content, Layout({"fleet": TEXT, "year": WHOLE})).labels("fleet").tolist() == ["Åland"]


def test_a_declared_code_is_a_missing_value():
    table = read_table(File("a", CLEAN.replace("1991,1,", "1991,1,-999").encode()), AT_AGE, missing=[-999])
    np.testing.assert_array_equal(table.grid(LABELS), [[1234.5, 0.25], [np.nan, 7]])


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
        ("year;age;value\n1990;1;1.234\n", "row 2, column value: '1.234' could be a fraction or thousands"),
        ("year\tage\tvalue\n1990\t1\t2.360\n1990\t2\t890\n", "row 2, column value: '2.360' could be a fraction"),
        ("year;1;2;3\n1990;1,5;2,5;3.5\n", "row 2, column 3: '3.5' has another decimal mark"),
        ("year age value cv\n1990 1 0.2\n1990 2 5 0.2\n", "row 2: 3 cells under a header of 4; write NA"),
        (CLEAN.replace("1990,2", "#REF!,2"), "row 3, column year: '#REF!' is not a number"),
        ('year,age,value,note\n1990,1,2,"\n1990,2,3,\n1991,1,4,"\n', "row 2: a quotation mark is not closed"),
        ("year,1,2-4\n1990,3,4\n", "row 1, column 3: the heading '2-4' is not one age"),
        ("year,1,2,\n1990,3,4,5\n", "row 1, column 4: the heading '' is not one age"),
        ("year,1,2,1+\n1990,3,4,7\n", "row 2: year 1990, age 1 repeats another column"),
        ("year,age,value,Value\n1990,1,2,3\n", "row 1: two columns are called value"),
        (CLEAN.replace("0.25", "\x1b[2J"), r"row 3, column value: '\\x1b\[2J' is not a number"),
        (workbook(["year", 1], [1990, "#DIV/0!"]), "row 2, column 1: '#DIV/0!' is not a number"),
        (workbook(["year", 1], [1990, "=1+1"]), "row 2, column 1: this formula was saved without its result"),
        (workbook(["year", 1, 2], [1990, 1.5, "1,234"]), "row 2, column 2: '1,234' could be a fraction"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_place(content, message):
    with pytest.raises(InputError, match=f"^catch.csv(, |: ){message}"):
        read(content)


def test_all_faults_come_at_once_and_many_of_one_kind_hide_no_other():
    many = "".join(f"{year},1,-999\n" for year in range(1900, 1950))
    with pytest.raises(InputError) as error:
        read(CLEAN.replace("0.25", "x").replace("7", "-1") + many + "1990,1,2\n1992,1,2,3\n199x,1,2\n")
    for part in ("'x' is not", "-1 looks like", "and 32 more", "repeats row 2", "row 57: 4 cells", "'199x' is not"):
        assert part in str(error.value)


def test_a_table_that_holds_for_all_years_and_ages_has_one_row():
    layout = Layout(dict.fromkeys(("year", "age"), Column("whole", blank=False, required=False)))
    assert (read("value\n0.2\n", layout).grid(LABELS) == 0.2).all()
    with pytest.raises(InputError, match="no column called year or age"):
        read("alder,value\n1,0.2\n2,0.3\n", layout)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,age,value,cvs\n1990,1,2,0.1\n", "did you mean 'cv'"),
        (CLEAN + "Source: ICES (1992), table 4\n", "row 6: taken as a note"),
        ("year,age,value,\n1990,1,1,234\n", "row 2: a number under no heading"),
        ("year,1,2\n1990,4\n1991,5,6\n", "row 2: this row is short"),
        (("Улов\n" + CLEAN).encode("cp1251"), "line 1: the code page is unknown"),
    ],
)
def test_what_is_passed_over_or_guessed_is_said(content, message):
    with pytest.warns(InputWarning, match=message):
        read(content)


def test_gaps_and_stray_labels_are_refused():
    with pytest.raises(InputError, match="no value for year 1991, age 1"):
        read(CLEAN).grid(LABELS, complete=True)
    with pytest.raises(InputError, match="row 4, column year: 1991 is outside"):
        read(CLEAN).grid({"year": [1990], "age": [1, 2]})


def test_names_cannot_become_formulas():
    table = pd.DataFrame({"@fleet": ["=1+1", " +A1", "a;=A1", "-x", "north-east"], "value": -1.5})
    names = [line.removesuffix(",-1.5") for line in to_csv(table).splitlines()]
    assert names == ["'@fleet,value", "'=1+1", " '+A1", "a;'=A1", "'-x", "north-east"]


def test_a_column_of_errors_that_is_not_used_is_named():
    layout = Layout({"year": WHOLE}, {"value": Column(), "se": Column(required=False)})
    with pytest.warns(InputWarning, match="column 'CV' is ignored; this table takes se"):
        read_table(File("index.csv", b"year,value,CV\n2001,1.5,0.2\n"), layout)
