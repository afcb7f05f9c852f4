import numpy as np
from models.simulated_ages import at_age, simulate, write

import baranov as bv
from baranov.advice.stock.future import Future
from baranov.advice.stock.initial_state import read_initial_state


def test_a_projection_carries_on_the_fitted_errors_of_survival(tmp_path):
    stock = simulate(n_years=10, n_ages=4)
    body = (
        '[survival]\nsd = 0.2\ncorrelated_over = ["age", "year"]\nrho_age = 0.5\nrho_year = 0.8\n'
        '[fleets.trawl]\nkind = "fishery"\n[fleets.survey]\nkind = "survey"\ntiming = 0.5\n'
    )
    folder = write(tmp_path, stock, body, index_at_age=at_age(stock, stock.survey))
    run = bv.load(folder, {"mean_f_ages": [2, 3]}).fit("mode", progress=False)
    initial, last = (
        read_initial_state(run.trace, None, "resample", draws=4000),
        run.trace["mode"]["survival_deviation"][-1],
    )
    fading = 0.8 ** np.arange(1, 22)[:, None] * last.values
    np.testing.assert_allclose(Future(initial, 20, None).errors[:, 0], fading, atol=1e-6)
    errors = Future(initial, 20, np.random.default_rng(1)).errors - fading[:, None]
    np.testing.assert_allclose(errors[[0, -1]].std(axis=1), [[0, *[0.2 * 0.6] * 3], [0, *[0.2] * 3]], atol=0.01)
    np.testing.assert_allclose(
        np.corrcoef([errors[-1, :, 1], errors[-1, :, 2], errors[-2, :, 1]])[0], [1, 0.5, 0.8], atol=0.04
    )
