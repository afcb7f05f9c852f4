import numpy as np
from scipy import stats

from baranov.blocks.age_length_key import bin_shares
from baranov.inference.autodiff import trace


def test_bin_shares_are_normal_probabilities_with_an_open_last_bin():
    lower, upper = np.array([0.0, 1, 2]), np.array([1.0, 2, np.inf])
    (shares,) = trace({}, [bin_shares(np.array([0.5, 3.0]), 0.7, lower, upper)]).values(np.empty((1, 0)))
    normal = stats.norm(np.array([[0.5], [3.0]]), 0.7)
    np.testing.assert_allclose(shares[0], normal.cdf(upper) - normal.cdf(lower), rtol=1e-10)
