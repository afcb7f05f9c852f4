import numpy as np
from helpers import assert_replays

from baranov.advice.stock.initial_state import read_initial_state


def test_the_fitted_f_and_recruits_give_the_fitted_numbers(halibut_run):
    assert_replays(halibut_run.trace)


def test_the_first_projected_year_is_the_model_s_own_next_year(halibut_run):
    initial = read_initial_state(halibut_run.trace, None, "resample", biology_years=(1997, 1997))
    posterior, missing = halibut_run.trace["posterior"], initial.missing
    state = initial.state.copy()
    state[:, 1:missing] *= posterior["numbers"].sel(age=6).values.reshape(4000, -1)[:, :-missing:-1]
    np.testing.assert_allclose(initial.stock.exploitable(state), posterior["next_exploitable_biomass"].values.ravel())
