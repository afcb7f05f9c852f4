"""Made-up records, checked by hand or against a closed form."""

import numpy as np
import pandas as pd
import pytest

import baranov as bv
from baranov import prepare
from baranov.cli import main

TOWS = pd.DataFrame(
    {
        "year": [2000] * 4 + [2001] * 2,
        "quarter": 1,
        "catch": [10.0, 0, 30, 20, 6, 2],
        "total_catch": [20.0, 50, 40, 400, 10, 10],
        "effort": [1.0, 2, 3, 4, 1, 3],
        "depth": [10, 20, 60, 70, 10, 60],
        "stratum": ["a", "a", "b", "b", "a", "a"],
        "latitude": [59.91, 59.99, 60.01, 60.01, 60.01, 60.01],
        "longitude": -130.01,
    }
)


def test_ratio_and_qualified_cpue_and_effort():
    index = prepare.ratio_cpue(TOWS)
    assert index["value"].tolist() == [6, 2]
    assert index["cv"][0] == pytest.approx(np.std([4, -12, 12, -4], ddof=1) / (2 * 2.5) / 6)
    assert prepare.qualified_cpue(TOWS)["value"].tolist() == pytest.approx([10, 10 / 3])
    with_unlogged = pd.concat([TOWS, pd.DataFrame({"year": [2000], "catch": [12.0]})])
    assert prepare.adjusted_effort(with_unlogged, index)["value"].tolist() == [12, 4]


def test_zones_and_the_effect_of_shifting_effort():
    zones = prepare.by_zone(TOWS, [50])
    assert zones["occurrence"].tolist() == [0.5, 1, 1, 1] and zones["cumulative_effort"][0] == pytest.approx(0.3)
    shallow, deep = (10 / 3 + 6) / 2, (50 / 7 + 2 / 3) / 2
    assert prepare.effort_shift(TOWS, [50])["value"].tolist() == pytest.approx(
        [0.3 * shallow + 0.7 * deep, 0.25 * shallow + 0.75 * deep]
    )


def test_swept_area():
    area = (0.1 * 111.12) ** 2 * np.cos(np.radians([59.95, 60.05]))
    assert prepare.swept_area(TOWS, 0.1)["value"].tolist() == pytest.approx(
        [20 * area @ [10 / 3, 50 / 7], 20 * area[1] * 2]
    )
    one_cell = TOWS.assign(latitude=0.001)
    assert prepare.grid_sizes(one_cell, [0.02, 0.04])["slope"][0] == pytest.approx(4, rel=1e-4)


def test_standardisation_matches_a_full_regression():
    rng = np.random.default_rng(1)
    rates = pd.DataFrame(
        {"year": rng.integers(2000, 2004, 60), "quarter": rng.integers(1, 5, 60), "value": rng.lognormal(size=60)}
    )
    index, anova = prepare.standardise(
        pd.concat([rates, pd.DataFrame({"year": [2001], "quarter": [9], "value": [5]})]), [(2001, 9)]
    )
    quarters = pd.get_dummies(rates["quarter"], dtype=float).to_numpy()
    design = np.column_stack([pd.get_dummies(rates["year"], dtype=float), quarters[:, :3] - quarters[:, 3:]])
    effects, squares = np.linalg.lstsq(design, np.log(rates["value"]))[:2]
    np.testing.assert_allclose(index["value"], np.exp(effects[:4]))
    np.testing.assert_allclose(index["se"], np.sqrt(np.diag(np.linalg.inv(design.T @ design))[:4] * squares / 53))
    assert anova["df"].tolist() == [3, 3, 53] and anova["sum_of_squares"][2] == pytest.approx(squares[0])


def test_stratified_means_and_the_rules_for_an_empty_stratum():
    weights = pd.Series({"a": 30.0, "b": 10.0})
    with pytest.raises(bv.InputError, match="stratum 'b' has no tows in 2001"):
        prepare.stratified_mean(TOWS, weights)
    zero, rescaled = (prepare.stratified_mean(TOWS, weights, empty=rule) for rule in ("zero", "rescale"))
    assert zero["value"].tolist() == pytest.approx([5.625, 2.5]) and rescaled["value"][1] == pytest.approx(10 / 3)
    assert zero["cv"][0] * 5.625 == pytest.approx(np.sqrt(0.75**2 * 50 / 2 + 0.25**2 * 12.5 / 2))
    assert (zero["lower"][0], zero["upper"][0]) == (1.25, 10)
    post = prepare.stratified_mean(TOWS, weights, empty="zero", post_stratified=True)
    assert post["cv"][0] * 5.625 == pytest.approx(
        np.sqrt((0.75 * 50 + 0.25 * 12.5) / 4 + (0.25 * 50 + 0.75 * 12.5) / 16)
    )


def test_proration_and_fishing_years():
    dockside = pd.DataFrame(
        {"trip": ["1", "2"], "catch": [100.0, 7], "date": pd.to_datetime(["2001-03-31", "2001-04-01"])}
    )
    observed = pd.DataFrame({"trip": ["1", "1", "3"], "area": ["N", "S", "N"], "catch": [30.0, 10, 5], "year": 2000})
    trips = prepare.prorate(prepare.with_calendar(dockside, 4), observed)
    totals = prepare.annual_totals(trips, pd.Series({2000: 200}))
    assert totals[["year", "area", "catch"]].values.tolist() == [[2000, "N", 80], [2000, "S", 25], [2001, "unknown", 7]]
    assert totals["share_of_tac"][0] == 0.4


def test_gear():
    assert prepare.effective_skates([1, 2], 100, 18, ["circle", "J"]) == pytest.approx([1, 0.9], rel=0.005)
    gears = {
        name: pd.DataFrame({"year": [2000], "value": [value], "cv": [0.1]})
        for name, value in (("fixed", 10), ("snap", 20))
    }
    assert prepare.combine_gears(gears, {"fixed": 3, "snap": 1})["value"][0] == 12.5
    catches = pd.DataFrame({"station": [1, 1, 2, 2], "gear": ["c", "j"] * 2, "length_lower": 80, "catch": [4, 1, 2, 1]})
    ratio = prepare.hook_ratio(catches, "c", "j", bootstraps=20_000).iloc[0]
    assert (ratio["value"], ratio["se"]) == pytest.approx((3, np.sqrt(0.5)), rel=0.02)
    areas = pd.DataFrame({"area": ["3A", "3B"], "value": [2, 3], "bottom_area": [10, 5]})
    assert prepare.scale_by_survey(areas, "3A", 100)["biomass"].tolist() == [100, 75]


def test_lengths():
    fish = pd.DataFrame({"tow": [1, 1, 2], "length": [40, 50, 50], "count": [1, 1, 10]})
    tows = pd.DataFrame({"tow": [1, 2, 3], "year": 2000, "catch": [30, 10, 0], "effort": [1, 1, 2]})
    assert prepare.length_frequency(fish, tows)["value"].tolist() == [0.375, 0.625]
    assert prepare.length_frequency(fish, tows, per_effort=True)["value"].tolist() == [0.25, 2.75]
    assert prepare.compare_lengths([1, 2, 3, 4], [3, 4, 5, 6])[0] == 0.5
    samples = np.random.default_rng(1).laplace(size=(20_000, 50))
    assert samples.var(axis=1, ddof=1).std() == pytest.approx(prepare.variance_se(2, 50, 3), rel=0.03)
    assert prepare.to_log_moments(np.exp(0.5), np.e * (np.e - 1)) == pytest.approx((0, 1))
    assert prepare.from_log_moments(0, 1) == pytest.approx((np.exp(0.5), np.e * (np.e - 1)))


def test_the_command_writes_an_index_that_a_model_reads(tmp_path):
    rng = np.random.default_rng(1)
    dates = pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, 3652, 3000), "D")
    truth = 100 * 0.9 ** (dates.year - 1990)
    pd.DataFrame({"Date": dates, "Effort": 2.0, "Catch": rng.gamma(4, truth / 2)}).to_csv(
        tmp_path / "tows.csv", index=False
    )
    command = [
        "prepare",
        "standardise",
        str(tmp_path / "tows.csv"),
        "--out",
        str(tmp_path / "index.csv"),
        "--fleet",
        "cpue",
    ]
    assert main(command) == 0 and main(command) == 2
    data = bv.load(
        "pacific-cod-hecate", {"data.index": tmp_path / "index.csv", "fleets": {"cpue": {"catchability": 1.0}}}
    ).data
    np.testing.assert_allclose(data["index"].sel(year=slice(1990, 1999))[0], 100 * 0.9 ** np.arange(10), rtol=0.1)
    assert data["index_se"].count() == 10
