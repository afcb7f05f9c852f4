import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, needs_external

import baranov as bv


@needs_external
@pytest.mark.parametrize(
    ("kind", "path"), [("ss3", "stock_synthesis/albacore.ss"), ("aspic", "aspic/albacore_written_by_spict.a7inp")]
)
def test_albacore_reads_the_same_from_each_format(tmp_path, kind, path):
    bv.import_files(kind, EXTERNAL / path, out=tmp_path / "out")
    data, table = bv.load(tmp_path / "out").data, pd.read_csv(EXTERNAL / "albacore/pol_albacore.txt")
    np.testing.assert_allclose(np.column_stack([data["catch"], data["index"][0]])[:-1], table.iloc[:, 1:])
