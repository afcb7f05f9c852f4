import numpy as np
import pytest
from asap_stock import asap_text
from made_up import write

import baranov as bv
from baranov.advice.stock.biology import age_stock
from baranov.advice.stock.draws import Draws


@pytest.fixture(scope="module")
def two_fleets(tmp_path_factory):
    """The first fleet also discards."""
    folder = write(tmp_path_factory.mktemp("fleets") / "files", {"stock.dat": asap_text()})
    bv.import_files("asap", folder / "stock.dat", out=folder.parent / "in")
    return bv.load(folder.parent / "in").fit("mode", progress=False)


def test_a_year_s_fleets_give_back_its_catch_and_discards(two_fleets):
    run = Draws(two_fleets.trace, 1)
    for t in range(6):
        stock = age_stock(run, slice(t, t + 1))
        intensity = stock.intensity_for_f(run.get("fishing_mortality", "year")[:, t])[0]
        landings, discards = stock.catches(run.get("numbers", "year", "age")[:, t], intensity)
        np.testing.assert_allclose((landings + discards).sum(), run.get("catch", "year")[0, t])
        np.testing.assert_allclose(discards[0], [run.get("discards", "year")[0, t], 0], atol=1e-9)


def test_the_fleets_of_a_fit_share_the_advice(two_fleets):
    found = bv.advise(
        two_fleets, "us", sigma=0.5, recruitment="resample", catch_shares={"fleet_1": 3, "fleet_2": 1}, years=1, draws=8
    )
    row = found["catch_scenarios"].iloc[2]
    assert row["landings[fleet_2]"] == pytest.approx(row["catch"] / 4, rel=1e-4) and row["discards[fleet_1]"] > 0
