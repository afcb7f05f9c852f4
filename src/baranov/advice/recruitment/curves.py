"""Fit a model of recruitment to each draw's own series. Arrays are (draw, year).

A curve is a regression of log(R / S) with AR(1) errors, the spawners taken as exact. Each draw gets one sample from
that regression's posterior, so the draws carry the uncertainty of the series and of the regression together.
The priors are flat on a, the log SD and the correlation; and on b for Ricker, or on log b for the other curves.
"""

import numpy as np

from baranov.advice.recruitment.models import CurveAverage, Regimes, StockRecruit, crowding

CURVES = ("ricker", "beverton-holt", "hockey-stick")
# Bounds on b x the largest spawning biomass. Below, a stock would grow without limit; above, it could never fail.
# The hockey stick bends between the least spawning biomass and the largest.
B_BOUNDS = {"ricker": (0.2, 20.0), "beverton-holt": (0.2, 100.0)}
RHO_EDGES = np.linspace(-0.5, 0.95, 30)
RHOS = (RHO_EDGES[1:] + RHO_EDGES[:-1]) / 2
B_CELLS = 24
NEGLIGIBLE = 9.0  # Log posterior density, below its peak.
DRAWS_AT_ONCE = 200
MIN_PAIRS = 6


def fit_curve(
    curve: str, spawners: np.ndarray, recruits: np.ndarray, years: np.ndarray, rng: np.random.Generator
) -> StockRecruit:
    return _fit(curve, spawners, recruits, years, rng)[0]


def average_curves(
    spawners: np.ndarray, recruits: np.ndarray, years: np.ndarray, rng: np.random.Generator
) -> CurveAverage:
    """Each draw takes one curve, with the chance of its Akaike weight (Buckland, Burnham & Augustin 1997)."""
    curves, likelihoods = zip(*(_fit(curve, spawners, recruits, years, rng) for curve in CURVES), strict=True)
    chosen = _choose(np.transpose(likelihoods), rng)
    shares = ", ".join(f"{curve.title()} {np.mean(chosen == i):.0%}" for i, curve in enumerate(CURVES))
    text = (
        f"an average of curves by their Akaike weights ({shares}), with AR(1) errors, each drawn from its "
        f"posterior given a draw's recruits of {years[0]}-{years[-1]}."
    )
    return CurveAverage(text, curves, chosen)


def _fit(
    curve: str, spawners: np.ndarray, recruits: np.ndarray, years: np.ndarray, rng: np.random.Generator
) -> tuple[StockRecruit, np.ndarray]:
    """The curve, and each draw's greatest log likelihood."""
    largest, ratio = spawners.max(axis=1), np.log(recruits / spawners)
    relative = spawners / largest[:, None]
    parts = [slice(start, start + DRAWS_AT_ONCE) for start in range(0, len(ratio), DRAWS_AT_ONCE)]
    b, rho, likelihood = np.concatenate([_draw_bend(curve, relative[x], ratio[x], rng) for x in parts], axis=1)

    # Given those two, the SD and the level are conjugate.
    series = ratio + crowding(curve, b[:, None], relative)
    level, weight, squares = (x[:, 0] for x in _ar1(series, rho[:, None]))
    shock = np.sqrt(squares / rng.chisquare(series.shape[1] - 1, len(b)))
    a, sd = rng.normal(level, shock / np.sqrt(weight)), shock / np.sqrt(1 - rho**2)
    text = (
        f"{curve.title()} with AR(1) errors, drawn from its posterior given each draw's recruits of "
        f"{years[0]}-{years[-1]} (median SD {np.median(sd):.2f}, correlation {np.median(rho):.2f})."
    )
    return StockRecruit(text, curve, a, b / largest, sd, rho, series[:, -1] - a), likelihood


def _draw_bend(curve: str, spawners: np.ndarray, ratio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """b and the correlation, from their posterior on a grid; and the greatest log likelihood. Spawners peak at 1."""
    (size, n), each = ratio.shape, np.arange(len(ratio))
    bounds = B_BOUNDS.get(curve, (1.0, 1 / spawners.min(axis=1)))
    low, high = (np.log(bound) + np.zeros(size) for bound in bounds)
    for _ in range(2):  # The second grid spans only where the first found some probability.
        width = (high - low) / B_CELLS
        log_b = low[:, None] + width[:, None] * (np.arange(B_CELLS) + 0.5)  # (draw, b)
        series = ratio[:, None] + crowding(curve, np.exp(log_b)[..., None], spawners[:, None])
        _, weight, squares = _ar1(series, RHOS)  # (draw, b, rho)
        log_squares = np.log(squares)
        likelihood = (np.log1p(-(RHOS**2)) - n * log_squares) / 2
        density = likelihood + (log_squares - np.log(weight)) / 2 + log_b[..., None] * (curve == "ricker")
        best = density.max(axis=2)
        matters = best >= best.max(axis=1, keepdims=True) - NEGLIGIBLE
        low = np.maximum(low, np.where(matters, log_b, np.inf).min(axis=1) - width)
        high = np.minimum(high, np.where(matters, log_b, -np.inf).max(axis=1) + width)
    i, j = np.divmod(_choose(density.reshape(size, -1), rng), len(RHOS))
    b = np.exp(log_b[each, i] + width * rng.uniform(-0.5, 0.5, size))
    return np.array([b, rng.uniform(RHO_EDGES[j], RHO_EDGES[j + 1]), likelihood.max(axis=(1, 2))])


def _ar1(series: np.ndarray, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Generalised least squares for the mean of each series (..., year), at each correlation.

    Gives the mean, its precision for shocks of SD 1, and the sum of the squared shocks, as (..., rho).
    """
    n, centre = series.shape[-1], series.mean(axis=-1, keepdims=True)
    x = series - centre

    def products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("...y,...y->...", a, b)[..., None]

    inner = x[..., 1:-1]
    squares = products(x, x) + rho**2 * products(inner, inner) - 2 * rho * products(x[..., 1:], x[..., :-1])
    weight = (1 - rho**2) + (n - 1) * (1 - rho) ** 2
    mean = rho * (1 - rho) / weight * (x[..., :1] + x[..., -1:])
    return centre + mean, weight, np.maximum(squares - weight * mean**2, 1e-300)


def _choose(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column of each row, in proportion to its weight."""
    cumulative = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (cumulative < rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)


def fit_regimes(recruits: np.ndarray, years: np.ndarray, slope: np.ndarray) -> Regimes:
    """Two levels, each the geometric mean of its period. The year of change best splits the median series."""
    logs = np.log(recruits)
    typical = np.median(logs, axis=0)
    split = min(range(3, len(years) - 2), key=lambda i: i * typical[:i].var() + (len(years) - i) * typical[i:].var())
    before, after = logs[:, :split], logs[:, split:]
    sd = np.sqrt((split * before.var(axis=1) + after.shape[1] * after.var(axis=1)) / (len(years) - 2))
    text = (
        f"Flat, alternating every 20-30 years between the levels of {years[0]}-{years[split - 1]} and "
        f"{years[split]}-{years[-1]}; it falls in proportion to spawners at the largest ratio seen."
    )
    return Regimes(text, slope, np.exp(after.mean(axis=1)), np.exp(before.mean(axis=1)), sd, after.shape[1])
