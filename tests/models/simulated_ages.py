"""A simulated stock for the catch-at-age tests. It shares no code with the graph."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

M = 0.2


def simulate(seed=1, n_years=30, n_ages=8, creep=0.0, noise=0.1):
    """Baranov's equations with exact survival. The fishery's catchability rises by `creep` a year."""
    rng = np.random.default_rng(seed)
    years, ages = np.arange(1990, 1990 + n_years), np.arange(1, n_ages + 1)
    selectivity = 1 / (1 + np.exp(-(ages - 3.0) / 0.6))
    f = 0.35 * np.exp(0.3 * np.sin(np.arange(n_years) / 3) + 0.1 * rng.standard_normal(n_years))
    z = M + f[:, None] * selectivity
    n = np.zeros((n_years + 1, n_ages))
    n[:, 0] = 1e4 * np.exp(0.5 * rng.standard_normal(n_years + 1))
    n[0, 1:] = 1e4 * np.exp(-np.cumsum(z[0, :-1]))
    for t in range(n_years):
        n[t + 1, 1:] = (n[t] * np.exp(-z[t]))[:-1]
        n[t + 1, -1] += n[t, -1] * np.exp(-z[t, -1])
    q, weight = 1e-4 * (1 + creep) ** np.arange(n_years), 0.3 * ages**1.2

    def seen(x, sd=noise):
        return x * np.exp(sd * rng.standard_normal(np.shape(x)))

    return SimpleNamespace(
        years=years, ages=ages, numbers=n[:-1], final=n[-1], q=q, weight=weight, biomass=n[:-1] @ weight,
        catch=seen(n[:-1] * (z - M) / z * (1 - np.exp(-z))), effort=seen(f / q),
        survey=seen(1e-3 * n[:-1] * np.exp(-z / 2), 3 * noise),
    )  # fmt: skip


def at_age(stock, values, **labels):
    index = pd.MultiIndex.from_product([stock.years, stock.ages], names=["year", "age"])
    return index.to_frame(index=False).assign(**labels, value=np.ravel(values))


def write(folder, stock, body, top="", **tables):
    """An assessment of the stock's catch, with further tables and the given TOML."""
    folder.mkdir(exist_ok=True)
    tables = {
        "catch_at_age": at_age(stock, stock.catch),
        "stock_weight": pd.DataFrame({"age": stock.ages, "value": stock.weight}),
        "maturity": pd.DataFrame({"age": stock.ages, "value": 1.0 * (stock.ages > 2)}),
        **tables,
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    head = f'format = 1\nname = "Test"\nmodel = "catch-at-age"\nsimulated = true\nnatural_mortality = {M}\nmean_f_ages = [3, 5]\n'
    paths = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    (folder / "assessment.toml").write_text(f"{head}{top}\n[data]\n{paths}\n{body}")
    return folder
