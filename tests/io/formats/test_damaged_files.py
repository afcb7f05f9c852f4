"""A file that is cut short or altered is read, or refused with a clear error: never a traceback."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import ASPIC, CATCH, FRQ, JABBA, LOWESTOFT, SS3, asap, write

from baranov.errors import InputError
from baranov.io import formats
from baranov.io.files import File
from baranov.io.tables.reader import read_table, to_csv
from baranov.spec.tables import WHOLE, Layout

pytestmark = pytest.mark.filterwarnings("ignore")
SEEDED = settings(max_examples=120, deadline=None, derandomize=True, database=None)

FILES = {
    "lowestoft": LOWESTOFT,
    "jabba": JABBA,
    "asap": {"a": asap()},
    "aspic": {"a": ASPIC},
    "ss3": {"a": SS3},
    "mfcl": {"a": FRQ},
}
INSERTS = ["", "0", "-1", " 0 ", " 2 ", "\n", "x", ",", "NA ", "99999999999", "1e308", ".5", '"', "#", "\0"]


@pytest.mark.parametrize("kind", FILES)
@SEEDED
@given(data=st.data())
def test_an_importer_never_crashes(kind, data):
    name = data.draw(st.sampled_from(sorted(FILES[kind])))
    text = FILES[kind][name]
    at, lost = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from([0, 1, 2, 5, len(text)]))
    damaged = text[:at] + data.draw(st.sampled_from(INSERTS)) + text[at + lost :]
    with tempfile.TemporaryDirectory() as scratch:
        folder = write(Path(scratch), FILES[kind] | {name: damaged})
        try:
            assert "assessment.toml" in formats.read(kind, [folder if len(FILES[kind]) > 1 else folder / name]).files()
        except InputError as error:
            assert scratch in str(error)


@SEEDED
@given(values=st.lists(st.floats(0, 1e12) | st.just(np.nan), min_size=1, max_size=20), cut=st.integers(0, 400))
def test_a_written_table_reads_back(values, cut):
    layout, text = (
        Layout({"year": WHOLE}),
        to_csv(pd.DataFrame({"year": 1990 + np.arange(len(values)), "value": values})),
    )
    np.testing.assert_allclose(read_table(File("a.csv", text.encode()), layout).frame["value"], values, rtol=1e-9)
    with suppress(InputError):
        whole_rows = read_table(File("a.csv", text[:cut].encode()), layout).frame["value"][:-1]
        np.testing.assert_allclose(whole_rows, values[: len(whole_rows)], rtol=1e-9)


def catches_as(kind, values):
    """A file with these four yearly catches, written by the format's rules, and the column in which they should come."""
    a, b, c, d = values
    if kind == "lowestoft":
        rows = "".join(f"{x} 1 1 1\n" for x in [*values, 1, 1])
        return (
            LOWESTOFT | {"cn.dat": f"Catch\n1 2\n2000 2005\n0 3\n1\n{rows}"},
            "catch_at_age",
            "age == 0 and year < 2004",
        )
    if kind == "jabba":
        return JABBA | {"catchX.csv": f"Yr,All\n2000,{a}\n2001,{b}\n2002,{c}\n2003,{d}\n"}, "catch", "year > 0"
    if kind == "aspic":
        rows = f"2000 5 {a}\n2001 -9 {b}\n2002 4 {c}\n2003 1 {d}\n"
        return {"a": ASPIC.replace("2000 5 10\n2001 -9 12\n2002 4 6\n2003 0 0\n", rows)}, "catch", "year > 0"
    if kind == "ss3":
        rows = "".join(f"{2000 + i} 1 1 {x} 0.01\n" for i, x in enumerate(values))
        return {"a": SS3[: SS3.index("2000 1 1 4")] + rows + SS3[SS3.index("-9999 0 0 0 0") :]}, "catch", "year > 0"
    if kind == "mfcl":
        rows = "".join(f"{2000 + i} 8 1 {1 + i // 3} {x} 5 -1 1 2 3\n" for i, x in enumerate(values))
        return {"a": FRQ[: FRQ.index("2000 8 1 1")] + rows}, "incidents", "year > 0"
    text = asap()
    for row, x in zip(CATCH, values, strict=False):
        text = text.replace(f"\n{row[0]:g} {row[1]:g} ", f"\n{x} {row[1]:g} ", 1)
    return {"a": text}, "catch_at_age", "fleet == 'Trawl' and age == 1 and year < 2004"


@pytest.mark.parametrize("kind", FILES)
@settings(SEEDED, max_examples=20)
@given(values=st.lists(st.floats(10, 1e9), min_size=4, max_size=4), style=st.sampled_from([".12g", ".11e", ".11E"]))
def test_catches_written_in_a_format_read_back(kind, values, style):
    files, table, rows = catches_as(kind, [format(x, style) for x in values])
    with tempfile.TemporaryDirectory() as scratch:
        folder = write(Path(scratch), files)
        read = formats.read(kind, [folder if len(files) > 1 else folder / "a"]).tables[table]
    read = read.reset_index(drop=True).query(rows)
    np.testing.assert_allclose(read.sort_values("year")["catch" if kind == "mfcl" else "value"], values, rtol=1e-9)
