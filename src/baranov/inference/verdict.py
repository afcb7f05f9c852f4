"""Whether a fit can be trusted."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

MIN_CHAINS = 4
MAX_RHAT = 1.01
MIN_ESS = 400
STATISTICS = ("r_hat", "ess_bulk", "ess_tail", "mcse")


@dataclass(frozen=True)
class Verdict:
    """The outcome of a fit. The figures are the worst over all parameters and reported quantities."""

    method: str
    problems: tuple[str, ...] = ()
    remedy: str = ""
    max_rhat: float | None = None
    min_ess_bulk: float | None = None
    min_ess_tail: float | None = None
    divergences: int | None = None
    remarks: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.converged

    def __str__(self) -> str:
        if not self.converged:
            headline = f"NOT CONVERGED: {'; '.join(self.problems)}. Do not use these results for advice. {self.remedy}"
        elif self.method == "nuts":
            headline = (
                f"Converged: no divergences, R-hat at most {self.max_rhat:.3f}, bulk ESS at least "
                f"{self.min_ess_bulk:,.0f} and tail ESS at least {self.min_ess_tail:,.0f}."
            )
        else:
            kind = "a point estimate" if self.method == "mode" else "a normal approximation"
            headline = f"The optimiser converged. This is {kind}, not the posterior."
        return " ".join([headline.strip(), *self.remarks])


def diagnose(posterior: xr.Dataset, cores: int = 1) -> xr.Dataset:
    """ArviZ's diagnostics of every cell, along a dimension `statistic`. `mcse` is that of the median.

    Cells that repeat another are computed once. Those that never vary, or do not apply, get NaN.
    """
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    distinct: dict[bytes, int] = {}
    series: list[np.ndarray] = []
    places = {}
    for name, variable in posterior.items():
        cells = variable.values.reshape(chains, draws, -1)
        varies = np.ptp(cells, axis=(0, 1)) > 1e-10 * np.abs(cells[0, 0])
        keys = np.column_stack([cells[:, 0].T, cells[:, -1].T, cells.sum(axis=(0, 1))])
        places[name] = np.full(len(varies), -1)
        for i in np.flatnonzero(varies):
            places[name][i] = distinct.setdefault(keys[i].tobytes(), len(series))
            if places[name][i] == len(series):
                series.append(cells[:, :, i])
    with ThreadPoolExecutor(cores) as pool:
        rows = list(pool.map(_diagnose, [series[i : i + 64] for i in range(0, len(series), 64)]))
    table = np.concatenate([*rows, np.full((1, len(STATISTICS)), np.nan)])
    result = xr.Dataset(coords={"statistic": list(STATISTICS)})
    for name, variable in posterior.items():
        cell = variable.isel(chain=0, draw=0, drop=True)
        values = table[places[name]].T.reshape(-1, *cell.shape)
        result[name] = xr.DataArray(values, cell.coords, ("statistic", *cell.dims))
    return result


def _diagnose(series: list[np.ndarray]) -> np.ndarray:
    x = np.array(series)
    with np.errstate(all="ignore"):
        return np.column_stack(
            [
                array_stats.rhat(x, method="rank") if x.shape[1] > 1 else np.full(len(x), np.nan),
                array_stats.ess(x, method="bulk"),
                array_stats.ess(x, method="tail", prob=(0.05, 0.95)),
                array_stats.mcse(x, method="median"),
            ]
        )


def judge(diagnostics: xr.Dataset, chains: int, divergences: int) -> Verdict:
    """Converged: at least 4 chains, no divergences, R-hat at most 1.01, bulk and tail ESS at least 400."""
    (rhat, rhat_at), (bulk, bulk_at), (tail, tail_at) = (
        _worst(diagnostics, "r_hat", 1),
        _worst(diagnostics, "ess_bulk", -1),
        _worst(diagnostics, "ess_tail", -1),
    )
    problems, remedies = [], []
    if chains < MIN_CHAINS:
        problems.append(f"only {chains} of the {MIN_CHAINS} chains needed to judge convergence")
        remedies.append(f"Use at least {MIN_CHAINS} chains.")
    if divergences:
        problems.append(f"{divergences} divergent transitions")
        remedies.append(
            "Divergences mark a region that the sampler cannot enter, often a standard deviation near zero or "
            "a parameter that the data leave free: give it a prior from what is known, or simplify the model."
        )
    mixing = []
    if rhat is not None and rhat > MAX_RHAT:
        mixing.append(f"R-hat {rhat:.3f} is above {MAX_RHAT} (worst: {rhat_at})")
    for kind, ess, at in (("bulk", bulk, bulk_at), ("tail", tail, tail_at)):
        if ess is None:
            mixing.append(f"too few distinct draws to estimate the {kind} ESS")
        elif ess < MIN_ESS:
            mixing.append(f"{kind} ESS {ess:.0f} is below {MIN_ESS} (worst: {at})")
    if mixing:
        remedies.append("Try more draws (--draws). If that does not help, check that the data can inform those named.")
    return Verdict("nuts", (*problems, *mixing), " ".join(remedies), rhat, bulk, tail, divergences)


def _worst(diagnostics: xr.Dataset, statistic: str, sign: int) -> tuple[float | None, str]:
    """The worst value, and the worst cell of each of the three worst variables."""
    found = []
    for name, variable in diagnostics.sel(statistic=statistic, drop=True).items():
        scores = sign * variable.values
        if not np.isnan(scores).all():
            cell = np.unravel_index(np.nanargmax(scores), scores.shape)
            labels = ", ".join(str(variable[dim].values[i]) for dim, i in zip(variable.dims, cell, strict=True))
            found.append((min(float(scores[cell]), 1e9), f"{name}[{labels}]" if labels else str(name)))
    found.sort(reverse=True)
    return (sign * found[0][0], ", ".join(name for _, name in found[:3])) if found else (None, "")
