import numpy as np
import pytest
from scipy import stats

from baranov.blocks.correlation import (
    colour,
    correlate,
    correlation_matrix,
    given_earlier,
    log_whitening,
    pairs,
    whiten,
)

GAPS = np.array([0.8, 0.3, -0.5])
PARTIAL = np.array([0.6, -0.3, 0.5, 0.2, 0.7, -0.4])
MATRICES = {
    "ar1": (GAPS, np.array([[np.prod(GAPS[min(i, j) : max(i, j)]) for i in range(4)] for j in range(4)])),
    "uniform": (np.array([0.4]), 0.4 + 0.6 * np.eye(4)),
    "unstructured": (PARTIAL, correlation_matrix(PARTIAL, 4)),
}


@pytest.mark.parametrize("form", MATRICES)
@pytest.mark.parametrize("seen", [(1, 1, 1, 1), (0, 1, 0, 1), (1, 0, 0, 1), (1, 1, 0, 1)])
def test_the_cells_in_turn_give_the_multivariate_density_of_those_seen(form, seen):
    (rho, matrix), z, held = MATRICES[form], np.array([0.3, -1.2, 2.0, 0.7]), np.array(seen, bool)
    mean, sd = given_earlier(form, z, 1.0 * held, rho, 4)
    expected = stats.multivariate_normal(cov=matrix[np.ix_(held, held)]).logpdf(z[held])
    assert stats.norm.logpdf(z, mean, sd)[held].sum() == pytest.approx(expected)


@pytest.mark.parametrize("form", MATRICES)
def test_draws_have_the_stated_correlation(form):
    root = correlate(form, np.eye(4), MATRICES[form][0])
    np.testing.assert_allclose(root.T @ root, MATRICES[form][1], atol=1e-12)


def test_an_unstructured_matrix_has_the_given_partial_correlations():
    matrix = MATRICES["unstructured"][1]
    for (first, second), expected in zip(pairs(4), PARTIAL, strict=True):
        held = [*range(first + 1), second]
        precision = np.linalg.inv(matrix[np.ix_(held, held)])
        assert -precision[-1, -2] / np.sqrt(precision[-1, -1] * precision[-2, -2]) == pytest.approx(expected)


def test_two_autoregressions_make_a_kronecker_product():
    z = np.random.default_rng(0).standard_normal((5, 3))
    by_year, by_age = (rho ** np.abs(np.subtract.outer(range(n), range(n))) for rho, n in ((0.7, 5), (-0.4, 3)))
    ours = stats.norm.logpdf(whiten(z, 0.7, -0.4)).sum() + log_whitening(0.7, -0.4, z.shape)
    assert ours == pytest.approx(stats.multivariate_normal(cov=np.kron(by_year, by_age)).logpdf(z.ravel()))
    np.testing.assert_allclose(colour(whiten(z, 0.7, -0.4), 0.7, -0.4), z)
