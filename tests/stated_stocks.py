"""Stocks stated in a file, for tests of advice that need no fit."""

import numpy as np
import tomlkit

M, AGES = 0.2, np.arange(1, 9)
WEIGHT, MATURITY = 0.3 * AGES**1.2, np.clip((AGES - 1) / 3, 0, 1)
NUMBERS = 1000 * np.exp(-0.45 * (AGES - 1))
# F at age, and the weight of those fish, for the landings and then the discards of each fleet.
TRAWL = (0.2 * np.clip((AGES - 1) / 2, 0, 1), 1.1 * WEIGHT, 0.1 * np.exp(1.0 - AGES), 0.7 * WEIGHT)
LINE = (0.1 * (AGES > 4), 1.3 * WEIGHT)
FLEET_KEYS = ("f_landings", "weight_landings", "f_discards", "weight_discards")


def write_stock(folder, **changes):
    def plain(value):
        if isinstance(value, dict):
            return {key: plain(x) for key, x in value.items() if x is not None}
        return np.asarray(value).tolist() if hasattr(value, "shape") else value

    content = {
        "format": 1,
        "name": "A made-up stock",
        "biomass_unit": "t",
        "numbers_unit": "thousand fish",
        "year": 2020,
        "first_age": 1,
        "dynamics": "continuous",
        "natural_mortality": M,
        "numbers": NUMBERS,
        "weight": WEIGHT,
        "maturity": MATURITY,
        "mean_f_ages": [3, 6],
        "limit": 600.0,
        "last_catch": 400.0,
        "constant": {"recruits": 1000.0},
        "fleets": {name: dict(zip(FLEET_KEYS, x, strict=False)) for name, x in {"trawl": TRAWL, "line": LINE}.items()},
    }
    path = folder / "stock.toml"
    path.write_text(tomlkit.dumps(plain(content | changes)))
    return path


def by_hand(numbers, trawl=1.0, line=1.0):
    """One year by Baranov's equation, with a multiplier on each fleet: the three catches, and next year's numbers."""
    parts = [(trawl * TRAWL[0], TRAWL[1]), (trawl * TRAWL[2], TRAWL[3]), (line * LINE[0], LINE[1])]
    z = M + sum(f for f, _ in parts)
    left = numbers * np.exp(-z)
    catches = np.array([(numbers * (1 - np.exp(-z)) * f / z) @ weight for f, weight in parts])
    return catches, np.array([1000, *left[:-2], left[-2] + left[-1]])


def spawners(numbers):
    return numbers @ (WEIGHT * MATURITY)


PRESENT_F = (TRAWL[0] + TRAWL[2] + LINE[0])[2:6].mean()
