import numpy as np
import pymc as pm
import pytest
from helpers import values_at
from pydantic import TypeAdapter
from scipy import interpolate, special

from baranov.blocks.parameters.named import Parameters
from baranov.blocks.selectivity.settings import Selectivity
from baranov.blocks.selectivity.shapes import Axis, selectivity
from baranov.inference.program import FlatModel

AGES, YEARS = np.arange(21.0), np.arange(2001, 2006)
DOME = {"shape": "double-normal", "peak": 6.0, "top": -1.0, "ascending": np.log(8), "descending": np.log(20)}


def curves(shocks=(0.0,), **settings):
    """(year, sex, age)."""
    shape = TypeAdapter(Selectivity).validate_python(settings)
    with pm.Model() as model:
        axis = Axis("age", AGES, 1.0, ("female", "male"), YEARS)
        pm.Deterministic("values", selectivity("s", shape, Parameters([("s", shape)], YEARS[:-1], {}), axis, None)[:])
        if not model.free_RVs:
            pm.Normal("spare")
    return values_at(FlatModel(model), np.array(shocks), "values")["values"].values


def test_a_logistic_curve_passes_half_and_95_percent_in_each_sex():
    female, male = curves(shape="logistic", inflection=4.0, width=3.0, offset={"inflection": 2.0, "apex": 0.8})[0]
    np.testing.assert_allclose([female[4], female[7], male[6], male[9]], [0.5, 0.95, 0.4, 0.76])


def test_a_double_normal_is_two_normal_curves_about_a_plateau():
    shoulder = 7 + (0.99 * 20 - 7) * special.expit(-1)
    expected = np.exp(-(np.minimum(AGES - 6, 0) ** 2) / 8 - np.maximum(AGES - shoulder, 0) ** 2 / 20)
    np.testing.assert_allclose(curves(**DOME)[0, 0], expected, atol=2e-4)
    pinned = curves(**DOME, initial=-2.0, final=0.5, level_from=20)[0, 0]
    np.testing.assert_allclose(pinned[[0, -1]], special.expit([-2, 0.5]), atol=1e-6)


def test_steps_add_up_in_the_log_and_peak_at_one():
    expected = [0, 0, *np.exp([-1.5, -0.5, 0]), *[np.exp(-0.2)] * 16]
    np.testing.assert_allclose(curves(shape="steps", first_size=2, steps=[1.0, 0.5, -0.2])[0, 0], expected)


def test_a_spline_is_scipys_and_level_beyond_its_knots():
    knots, values = [0, 3, 8, 12], [-3.0, -0.5, 0.3, -1.0]
    logs = interpolate.CubicSpline(knots, values, bc_type=((1, 0.8), "natural"))(np.minimum(AGES, 13))
    found = curves(shape="spline", knots=knots, values=values, first_slope=0.8)[0, 0]
    np.testing.assert_allclose(found, np.exp(logs - logs.max()))


def test_a_sex_ratio_bends_once_and_the_pair_peaks_at_one():
    female, male = curves(shape="flat", sex_ratio={"bend": 10, "first": 0.0, "at_bend": 0.5, "last": -1.0})[0]
    np.testing.assert_allclose(np.log(male / female)[[0, 5, 10, 20]], [0, 0.25, 0.5, -1], atol=1e-12)
    assert male.max() == pytest.approx(1)


def test_deviations_by_year_and_age_have_their_correlations():
    surface = {"years": [2002, 2003], "sizes": [1, 2], "sd": [0.5], "rho_year": 0.6, "rho_size": 0.3}
    roots = np.array([np.log(curves(unit, shape="flat", deviations=surface)[:, 0]) for unit in np.eye(4)])
    inside = roots[:, 1:3, 1:3].reshape(4, 4)
    np.testing.assert_allclose(inside.T @ inside, 0.25 * np.kron([[1, 0.6], [0.6, 1]], [[1, 0.3], [0.3, 1]]))
    assert np.abs(roots).sum() == pytest.approx(np.abs(inside).sum())
