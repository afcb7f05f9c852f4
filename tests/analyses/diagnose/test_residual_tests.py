from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from baranov.analyses.diagnose.residual_tests import adjusted, pattern_tests
from baranov.analyses.diagnose.runs_test import runs_test

YEAR, AGE = (x.ravel() for x in np.meshgrid(np.arange(2000, 2020), np.arange(1, 7), indexing="ij"))
CELLS = pd.DataFrame(
    {"source": "s", "fleet": "", "year": YEAR, "month": np.nan, "age": AGE, "length": np.nan, "time": YEAR}
)
CELLS["place"] = [f"year {year}, age {age}" for year, age in zip(YEAR, AGE, strict=True)]


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(len(CELLS))


def table_of(z):
    return adjusted(pattern_tests(CELLS, z[None], None))


def test_the_chance_of_few_runs_is_the_share_of_all_orders():
    orders = np.array([[1 if i in high else -1 for i in range(11)] for high in combinations(range(11), 4)])
    runs, p = runs_test(orders)
    assert runs[0] == 2 and runs.max() == 9
    np.testing.assert_allclose(p, [(runs <= found).mean() for found in runs])
    assert runs_test(np.ones((1, 8)))[1] == [1]


def test_the_trend_is_a_regression_of_the_yearly_means():
    z = noise() + 0.03 * (YEAR - 2010)
    line = stats.linregress(np.arange(20), z.reshape(20, 6).mean(axis=1))
    row = table_of(z).set_index("test").loc["trend"]
    assert (row["statistic"], row["p"]) == pytest.approx((19 * line.slope, line.pvalue))


@pytest.mark.parametrize(
    ("planted", "test", "where"),
    [
        (2.0 * (AGE == 3), "age", "age 3"),
        (4.0 * (YEAR == 2007), "year", "year 2007"),
        (4.0 * (YEAR - AGE == 2004), "cohort", "cohort 2004"),
        (8.0 * (YEAR == 2011) * (AGE == 2), "outlier", "year 2011, age 2"),
        (noise(), "spread", ""),
        (3.0 * (AGE == 5) * np.sign(np.abs(YEAR - 2009.5) - 5), "runs", "age 5"),
    ],
)
def test_a_planted_pattern_is_found_and_placed(planted, test, where):
    table = table_of(noise() + planted)
    row = table[table["test"] == test].sort_values("p").iloc[0]
    assert row["p_adjusted"] < 0.05 and row["where"] == where


def test_noise_fails_no_more_often_than_the_level_says():
    failed = sum((table_of(noise(seed))["p_adjusted"] < 0.05).any() for seed in range(100))
    assert failed <= stats.binom.ppf(0.99, 100, 0.05)
