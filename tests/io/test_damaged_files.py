"""A file that is cut short or altered is read, or refused with a clear error: never a traceback."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import ASPIC, FRQ, JABBA, LOWESTOFT, SS3, asap, write

from baranov.errors import InputError
from baranov.io import formats
from baranov.io.files import File
from baranov.io.tables import read_table, to_csv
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
