import pytest
from designs import mode

import baranov as bv


def test_profile_limits_match_an_independent_calculation():
    limits = bv.profile(mode("cod-3ps-1998"), "biomass", year=1998)["profile_intervals"].iloc[0]
    assert limits[["level", "estimate", "lower", "upper"]].tolist() == pytest.approx(
        [0.8, 129_005, 77_200, 220_400], rel=0.005
    )
