import json

import numpy as np
import pandas as pd
import pytest

import baranov as bv
from baranov.analyses.verify.reproduction import Reproduction, Verification

RESULTS = pd.DataFrame(
    [("objective", None, 10.0), ("index", None, 4.0), ("spawning_biomass", 2000, 100.0)],
    columns=["quantity", "year", "value"],
)


def compared(results=RESULTS, objective=10.0, index=4.0, biomass=100.0, **more):
    found = Reproduction("at its estimates", pd.Series({2000: biomass, 2001: 7.0}), objective, {"index": index}, **more)
    return Verification.of("Peer", found, results)


def test_gaps_within_tolerance_agree():
    found = compared(objective=10.009, biomass=100.9)
    assert found.agrees is True
    assert "Agrees with Peer" in str(found)
    assert json.loads(json.dumps(found.as_dict()))["spawning_biomass"] == {"2000": 100.9, "2001": 7.0}


@pytest.mark.parametrize("wrong", [{"objective": 10.02}, {"index": 3.9}, {"biomass": 102.0}, {"index": np.nan}])
def test_any_larger_gap_or_a_missing_number_disagrees(wrong):
    found = compared(**wrong)
    assert found.agrees is False
    assert "DOES NOT AGREE" in str(found)
    json.dumps(found.as_dict(), allow_nan=False)


def test_without_results_nothing_is_claimed():
    assert compared(RESULTS[:0]).agrees is None
    assert "NOT COMPARED" in str(compared(RESULTS[:0]))
    assert compared(converged=False).agrees is False


def test_an_assessment_without_a_source_is_refused():
    with pytest.raises(bv.InputError, match="nothing to verify"):
        bv.verify(bv.load("pacific-cod-hecate"))
