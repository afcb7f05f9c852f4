"""A made-up ASAP3 file that uses nearly every setting: two fleets, releases, a shared block, and every penalty."""

import numpy as np

YEARS, AGES = np.arange(2001, 2007), np.arange(1, 5)
_rng = np.random.default_rng(1)


def _noisy(row, *outer, sd=0.1):
    return np.round(row * np.exp(sd * _rng.standard_normal((*outer, len(YEARS), len(row)))), 3)


_index = _noisy([1, 12, 0.25, 5, 6, 4, 2, 25], 2)
_index[..., 0], _index[0, 2, 1] = YEARS, -999
STOCK = {
    "m": _noisy([0.4, 0.3, 0.2, 0.2]),
    "fecundity_option": 0,
    "maturity": np.tile([0.1, 0.5, 0.9, 1], (len(YEARS), 1)),
    "weights": _noisy([0.5, 1, 1.5, 2], 3),
    "blocks": [[1, 1, 2, 2, 1, 2], [1] * 6],
    "release_mortality": [0.5, 0],
    "catch": _noisy([30, 60, 50, 50, 250], 2),
    "discards": _noisy([15, 10, 1, 1, 20], 2) * [[[1]], [[0]]],
    "released": np.array([[[0.5, 0.25, 0, 0]] * 6, [[0] * 4] * 6]),
    "index": _index,
    "phases": [1] * 8,
    "recruit_cv": [0.5, 0.5, 0.3, 0.5, 0.4, 0.1],
    "index_lambda": [1, 0.5],
    "catch_lambda": [2, 1],
    "first_numbers": [1000, 600, 300, 300],
    "first_f": [0.2, 0.15],
    "first_q": [0.012, 0.007],
}


def asap_text(**changes):
    s = STOCK | changes
    idle = [1, -1, 0, 1]
    logistic = [idle] * 4 + [[2, 1, 2, 0.3], [0.7, -1, 0, 1]] + [idle] * 4
    by_age = [[0.2, -1, 0, 1], [0.6, 2, 1, 0.4], idle, [0.8, -1, 0, 1]] + [idle] * 6
    dome = [idle] * 6 + [[1.5, -1, 0, 1], [0.5, -1, 0, 1], [3, 1, 0, 1], idle]
    by_fleet = np.ones((len(YEARS), 2))
    parts = [
        [6, 2001, 4, 2, 2, 2], s["m"], [s["fecundity_option"], 0.25], s["maturity"], [3], s["weights"],
        [1, 2, 1, 2, 1, 2, 3, 1], s["blocks"], [2, 1], logistic, by_age, [1, 2, 4, 4], [2, 3, 1, 0],
        s["release_mortality"], s["catch"], s["discards"], s["released"],
        # The indices' units, weights, months, links, shapes, ages and flags
        [[2, 1], [2, 2], [1, 2], [4, -1], [-1, 1], [3, 1], [2, 1], [4, 4], [1, 0], [1, 1]], dome, by_age, s["index"],
        s["phases"], s["recruit_cv"], s["index_lambda"], s["catch_lambda"], [1, 0],
        0.1 * by_fleet, 0.3 * by_fleet, 30 * by_fleet, 20 * by_fleet,
        # Penalties on F, the first numbers, recruits, q and the curve
        [1, 1, 0.5, 0.5, 3, 3, 0.4, 0.4], [1, 0.8], [2], [1, 1, 0.2, 0.2, 1, 1, 0.1, 0.1], [1, 0.2, 1, 0.6],
        [2], s["first_numbers"], s["first_f"], s["first_q"], [0, 4000, 0.7, 5, 0],
        [1, 1, 0, 2007], [2007, -1, 3, -99, 1], [0] * 9, [-23456],
    ]  # fmt: skip
    rows = (row for part in parts for row in np.reshape(part, (-1, np.shape(part)[-1])))
    return "".join(" ".join(f"{x:g}" for x in row) + "\n" for row in rows)
