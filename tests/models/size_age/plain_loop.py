"""The size-age model as plain loops and quadrature, written from the paper. It shares no code with the graph."""

import numpy as np
from scipy import stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)
M, LIMIT = 0.2, np.log(81)


def moments(mu, sd, full, width, low=-np.inf, high=np.inf):
    """Share selected, and the mean and variance of log length among those, between two log lengths."""
    low, high = max(low, mu - 12 * sd), min(high, mu + 12 * sd)
    knee = min(max(full, low), high)
    x = np.concatenate([(a + b + (b - a) * NODES) / 2 for a, b in ((low, knee), (knee, high))])
    w = np.concatenate([(b - a) * WEIGHTS / 2 for a, b in ((low, knee), (knee, high))])
    w = (
        w
        * np.exp(-(np.minimum(x - full, 0) ** 2) / (2 * width) - 0.5 * ((x - mu) / sd) ** 2)
        / (sd * np.sqrt(2 * np.pi))
    )
    mean = (w * x).sum() / w.sum()
    return w.sum(), mean, (w * (x - mean) ** 2).sum() / w.sum()


def predict(p, data, survey_walks):
    """Numbers, and the expected value of every kind of observation, from the free parameters p."""
    years, n_ages = data["year"].values, data.sizes["age"]
    shape = (len(years), n_ages)

    def walk(start, steps, year):
        return start + float(p[steps].where(p[steps][p[steps].dims[0]] <= year).sum())

    def hook(name, year):
        if survey_walks:
            full = walk(float(p[f"log_{name}_full_length_level"]), f"{name}_full_length_steps", year)
            return full, np.exp(walk(np.log(float(p[f"{name}_width_level"])), f"{name}_width_steps", year))
        return float(p[f"log_{name}_full_length"]), float(p[f"{name}_width"])

    c, beta, beta0 = (float(p[name]) for name in ("length_sd", "growth_slope", "initial_growth_slope"))
    recruits = float(p["recruits_level"]) * np.exp(p["recruits_effects"].values)
    numbers, mu = np.zeros(shape), np.zeros(shape)
    numbers[:, 0], numbers[0, 1:] = recruits, p["initial_numbers"].values
    mu[:, 0] = [walk(np.log(float(p["recruit_length_level"])), "recruit_length_steps", year) for year in years]
    for a in range(1, n_ages):
        mu[0, a] = np.log(float(p["initial_growth_increment"]) + 100 * (1 - beta0) + beta0 * np.exp(mu[0, a - 1]))

    names = ["catch_at_age", "survey_age_composition"]
    names += [f"{fleet}_log_length_{moment}" for fleet in ("catch", "survey") for moment in ("mean", "var")]
    out = {name: np.zeros(shape) for name in names} | {name: np.zeros(len(years)) for name in ("effort", "survey_cpue")}
    edges = np.log(np.append(data["length"].values, np.inf))
    for t, year in enumerate(years):
        f = float(p["full_f_by_year"][t])
        harvest = 1 - np.exp(-f)
        full = walk(float(p["log_commercial_full_length_level"]), "commercial_full_length_steps", year)
        width = np.exp(walk(np.log(float(p["commercial_width_level"])), "commercial_width_steps", year))
        out["effort"][t] = f / np.exp(
            walk(np.log(float(p["commercial_catchability_level"])), "commercial_catchability_steps", year)
        )
        x = 2 * t / (len(years) - 2) - 1
        cubic = p["growth_trend"].values @ [x, (3 * x**2 - 1) / 2, (5 * x**3 - 3 * x) / 2]
        alpha = float(p["growth_increment"]) + cubic + 100 * (1 - beta)
        in_bin = np.diff(stats.norm.cdf(edges, mu[t][:, None], c))
        age_given_bin = numbers[t][:, None] * in_bin / (numbers[t] @ in_bin)
        bycaught = age_given_bin @ data["bycatch_at_length"].values[t] / 1000 / (numbers[t] * np.exp(-M / 2))
        gear = hook("j_hook" if year < 1984 else "circle_hook", year)
        on_hooks = np.zeros(n_ages)
        for a in range(n_ages):
            share, mean, variance = moments(mu[t, a], c, full, width, LIMIT)
            selectivity = share * (np.exp(float(p["selectivity_deviations"][t, a])) if a <= 4 else 1)
            out["catch_log_length_mean"][t, a], out["catch_log_length_var"][t, a] = mean, variance
            out["catch_at_age"][t, a] = (
                1000 * numbers[t, a] * np.exp(-M / 2) * (1 - bycaught[a]) * selectivity * harvest
            )
            sampled, out["survey_log_length_mean"][t, a], out["survey_log_length_var"][t, a] = moments(
                mu[t, a], c, *gear
            )
            on_hooks[a] = sampled * numbers[t, a]
            if t + 1 < len(years):
                survivors = numbers[t, a] * np.exp(-M) * (1 - bycaught[a]) * (1 - selectivity * harvest)
                numbers[t + 1, min(a + 1, n_ages - 1)] += survivors
                if a + 1 < n_ages:
                    after = (mu[t, a] - harvest * share * mean) / (1 - harvest * share)
                    mu[t + 1, a + 1] = np.log(alpha + beta * np.exp(after))
        out["survey_age_composition"][t] = on_hooks / on_hooks.sum()
        power = 2.2 / 2 if year < 1984 else 1
        out["survey_cpue"][t] = power * float(p["survey_catchability"]) * np.exp(-M / 2) * on_hooks.sum()

    t = list(years).index(1984)

    def hooked(name, low, high):
        bounds = (np.log(low), np.log(high))
        return sum(numbers[t, a] * moments(mu[t, a], c, *hook(name, 1984), *bounds)[0] for a in range(n_ages))

    bins = zip(data["ratio_length"].values, data["ratio_length_upper"].values, strict=True)
    out["hook_ratio"] = np.array([2 * hooked("circle_hook", *b) / hooked("j_hook", *b) for b in bins])
    return numbers, out
