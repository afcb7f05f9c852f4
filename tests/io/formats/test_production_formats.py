import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, needs_external
from made_up import SS3, write

import baranov as bv


def imported(tmp_path, kind, *paths):
    said = bv.import_files(kind, *paths, out=tmp_path / "out")
    return bv.load(tmp_path / "out"), " ".join(said)


def test_ss3_sums_seasons_and_drops_rows_that_are_not_fitted(tmp_path):
    assessment, said = imported(tmp_path, "ss3", write(tmp_path / "in", {"data.ss": SS3}) / "data.ss")
    np.testing.assert_array_equal(assessment.data["catch"][:4], [10, 0, 6, 5])
    np.testing.assert_array_equal(assessment.data["index"][0, :3], [30, np.nan, 28])
    assert pd.read_csv(tmp_path / "out/length_composition.csv")["value"].tolist() == [3, 4] and "2 seasons" in said


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("ss3", SS3[:150], f"line {len(SS3[:150].splitlines())}: the file ends before the catches"),
        ("ss3", SS3.removesuffix("999\n"), r"line \d+: the file does not end with 999"),
    ],
)
def test_a_faulty_file_is_named_with_its_line(tmp_path, kind, content, message):
    with pytest.raises(bv.InputError, match=f"file.txt, {message}"):
        imported(tmp_path, kind, write(tmp_path / "in", {"file.txt": content}) / "file.txt")


@needs_external
@pytest.mark.parametrize(
    ("kind", "path"), [("ss3", "stock_synthesis/albacore.ss"), ("aspic", "aspic/albacore_written_by_spict.a7inp")]
)
def test_albacore_reads_the_same_from_each_format(tmp_path, kind, path):
    data, table = imported(tmp_path, kind, EXTERNAL / path)[0].data, pd.read_csv(EXTERNAL / "albacore/pol_albacore.txt")
    np.testing.assert_allclose(np.column_stack([data["catch"], data["index"][0]])[:-1], table.iloc[:, 1:])
