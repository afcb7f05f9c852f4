"""Whether a fit can be trusted."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import xarray as xr

MIN_CHAINS = 4
MAX_RHAT = 1.01
MIN_ESS = 400
BATCH = 128_000  # Draws. The work on so many stays in the processor's cache.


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
    from baranov.inference import mixing  # Here, so that opening a run does not wait for Numba to load.

    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    variables = {name: posterior.variables[name] for name in posterior.data_vars}
    distinct: dict[bytes, int] = {}
    batches: list[tuple[np.ndarray, list[int]]] = []
    places, batch = {}, max(1, BATCH // (chains * draws))
    for name, variable in variables.items():
        cells = variable.values.reshape(chains, draws, -1)
        varies = np.ptp(cells, axis=(0, 1)) > 1e-10 * np.abs(cells[0, 0])
        keys = np.column_stack([cells[:, 0].T, cells[:, -1].T, cells.sum(axis=(0, 1))])
        places[name], new = np.full(len(varies), -1), []
        for i in np.flatnonzero(varies).tolist():
            key = keys[i].tobytes()
            if key not in distinct:
                distinct[key] = len(distinct)
                new.append(i)
            places[name][i] = distinct[key]
        batches += [(cells, new[i : i + batch]) for i in range(0, len(new), batch)]
    with ThreadPoolExecutor(cores) as pool:
        rows = list(pool.map(lambda batch: mixing.statistics(_series(*batch)), batches))
    table = np.concatenate([*rows, np.full((1, len(mixing.STATISTICS)), np.nan)])
    arrays = {
        name: (("statistic", *variable.dims[2:]), table[places[name]].T.reshape(-1, *variable.shape[2:]))
        for name, variable in variables.items()
    }
    labels = posterior.isel(chain=0, draw=0, drop=True).coords
    return xr.Dataset(arrays, {"statistic": list(mixing.STATISTICS), **labels})


def _series(cells: np.ndarray, chosen: list[int]) -> np.ndarray:
    return np.ascontiguousarray(cells.transpose(2, 0, 1)[chosen])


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
    unmixed = []
    if rhat is not None and rhat > MAX_RHAT:
        unmixed.append(f"R-hat {rhat:.3f} is above {MAX_RHAT} (worst: {rhat_at})")
    for kind, ess, at in (("bulk", bulk, bulk_at), ("tail", tail, tail_at)):
        if ess is None:
            unmixed.append(f"too few distinct draws to estimate the {kind} ESS")
        elif ess < MIN_ESS:
            unmixed.append(f"{kind} ESS {ess:.0f} is below {MIN_ESS} (worst: {at})")
    if unmixed:
        remedies.append("Try more draws (--draws). If that does not help, check that the data can inform those named.")
    return Verdict("nuts", (*problems, *unmixed), " ".join(remedies), rhat, bulk, tail, divergences)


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
