"""The length model as plain loops, written from the papers. It shares no code with the graph."""

import numpy as np
from scipy import special, stats


def predict(p, incidents, n_ages=11):
    """Numbers (year, region, age), and each incident's catch at age and length proportions, for the albacore design."""
    years, classes, middles = sorted(set(incidents["year"])), np.arange(n_ages), 31 + 2 * np.arange(50)
    regions = {"longline_north": 0, "longline_domestic": 0, "longline_central": 1}
    recruits = p["recruits_level"] * np.exp(p["recruits_effects"])
    m = p["natural_mortality_base"] * np.exp(np.append(0, np.cumsum(p["mortality_by_age_steps"])))
    first, last, k = p["first_length"], p["last_length"], p["growth_k"]

    def size(age):
        u = (1 - np.exp(-k * age)) / (1 - np.exp(-k * (n_ages - 1)))
        return first + (last - first) * u, p["length_sd"] * np.exp(p["length_sd_slope"] * (2 * u - 1))

    def selectivity(fleet):
        group = "longline" if fleet.startswith("longline") else "surface" if fleet.startswith("troll") else "driftnet"
        coefficients, result = np.exp(np.append(0, np.cumsum(p[f"{group}_selectivity_steps"]))), np.zeros(n_ages)
        for a in classes:
            for delta in (-1, -0.5, -0.25, 0, 0.25, 0.5, 1):
                length = np.clip(size(a)[0] + delta * size(a)[1], first, last)
                age = -np.log(1 - (length - first) / (last - first) * (1 - np.exp(-k * (n_ages - 1)))) / k
                result[a] += np.exp(-(delta**2) / 2) * np.interp(age, classes, coefficients)
        return result / result.mean()

    d2, d3 = p["movement_leaving"]
    g = np.array([[1, -d2, 0], [-1, 2 * d2, -d3], [0, -d2, d3]])
    rates = p["movement_rate"] * np.exp(p["movement_age_slope"] * (2 * classes / (n_ages - 1) - 1))

    def moved(values, a):
        return np.linalg.solve(np.eye(3) + rates[a] * g, values)

    curves = {fleet: selectivity(fleet) for fleet in set(incidents["fleet"])}
    steady = np.exp(-m)
    n, cohort = np.zeros((len(years), 3, n_ages)), np.array([0, 0, 1.0])
    for a in classes:
        cohort = moved(cohort, a)
        level = recruits[0] if a == 0 else stats.gmean(recruits) * np.exp(p["initial_log_depletion"][a - 1])
        n[0, :, a] = level * cohort / (1 - steady[a] if a == n_ages - 1 else 1)
        cohort = cohort * steady[a]

    shift = 1.9 * (special.expit(p["density_dependence"] * (recruits - recruits.mean()) / recruits.std()) - 0.5)
    catches, shares = np.zeros((len(incidents), n_ages)), np.zeros((len(incidents), 50))
    for y, year in enumerate(years):
        left = n[y].copy()
        for r in range(3):
            here = incidents[(incidents["year"] == year) & (incidents["fleet"].map(lambda x: regions.get(x, 2)) == r)]
            months = sorted(set(here["month"]))
            edges = [0, *((a + b - 1) / 24 for a, b in zip(months, months[1:], strict=False)), 1]  # noqa: RUF007
            for month, dt in zip(months, np.diff(edges), strict=True):
                f = {
                    i: np.exp(p["log_f"][i]) * curves[row["fleet"]]
                    for i, row in here[here["month"] == month].iterrows()
                }
                z = m * dt + sum(f.values())
                for i in f:
                    catches[i] = left[r] * f[i] / z * (1 - np.exp(-z))
                    for a in classes:
                        mean, sd = size(a + (month - 0.5) / 12 + (shift[y - a] if y >= a else 0))
                        shares[i] += catches[i, a] * stats.norm.pdf(middles, mean, np.sqrt(sd**2 + 4 / 12))
                left[r] *= np.exp(-z)
        if y + 1 < len(years):
            older = np.column_stack([[0, 0, recruits[y + 1]], left[:, :-2], left[:, -2:].sum(axis=1)])
            n[y + 1] = np.column_stack([moved(older[:, a], a) for a in classes])
    return n, catches, shares / shares.sum(axis=1, keepdims=True)
