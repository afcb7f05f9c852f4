"""A run's draws, as the plain arrays that advice works on."""

from typing import Any, Protocol

import numpy as np
import xarray as xr

from baranov.errors import InputError
from baranov.survey_year import without_unknown_catch

DEFAULT_DRAWS = 4000
FORECAST_INPUTS = "forecast_inputs"


class HasTrace(Protocol):
    trace: xr.DataTree


class Draws:
    """A run's variables, with chain and draw pooled along the first axis. Their years end with the last catch.

    With `whole`, they keep any later year, which has numbers but no F.
    """

    def __init__(self, trace: xr.DataTree, wanted: int | None = None, *, whole: bool = False) -> None:
        self._trace = trace = without_unknown_catch(trace)
        posterior = trace["posterior"].dataset
        self._known = trace["constant_data"].dataset if "constant_data" in trace.children else xr.Dataset()
        if not whole and "numbers" in posterior and posterior["fishing_mortality"][0, 0, -1].isnull():
            posterior = posterior.isel(year=slice(-1))
            self._known = self._known.isel(year=slice(-1), missing_dims="ignore")
        self.posterior, self.attrs = posterior, trace.attrs
        self.forecast_inputs = trace[FORECAST_INPUTS].to_dataset() if FORECAST_INPUTS in trace.children else None
        chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
        wanted = wanted or int(np.clip(chains * draws, 1000, DEFAULT_DRAWS))
        self.rows = np.arange(wanted) * (chains * draws) // wanted
        self.chains = chains if wanted % chains == 0 else 1

    def __contains__(self, name: str) -> bool:
        return name in self.posterior or name in self._known

    def get(self, name: str, *dims: str, **labels: Any) -> np.ndarray:
        """A variable as (draw, *dims), repeated along whichever of these it lacks."""
        if name not in self:
            raise InputError(f"advice needs the quantity '{name}', which this run does not have")
        values = (self.posterior if name in self.posterior else self._known)[name].sel(labels)
        values = values.expand_dims([dim for dim in ("chain", "draw", *dims) if dim not in values.dims])
        pooled = values.transpose("chain", "draw", *dims).values.reshape(-1, *(values.sizes[dim] for dim in dims))
        pooled = pooled[self.rows] if name in self.posterior else pooled
        return np.broadcast_to(pooled, (len(self.rows), *(self.posterior.sizes[dim] for dim in dims)))

    @property
    def members(self) -> np.ndarray | None:
        """For an ensemble, the run that each draw came from."""
        if "ensemble" not in self._trace.children:
            return None
        return self._trace["ensemble"].dataset["member"].values[self.rows % self.posterior.sizes["draw"]]

    @property
    def fishery_dim(self) -> str:
        """The dimension of the fleets that fish. If they all do, it is that of all the fleets."""
        return "fishing_fleet" if "fishing_fleet" in self.posterior.dims else "fleet"

    @property
    def fisheries(self) -> tuple[str, ...]:
        return tuple(map(str, self.posterior[self.fishery_dim].values))

    def optional(self, name: str, default: float) -> np.ndarray:
        return self.get(name) if name in self else np.full(len(self.rows), default)

    def with_last_year(self) -> "Draws":
        return Draws(self._trace, len(self.rows), whole=True)

    def surveyed(self) -> "Draws":
        """The same draws, with the year after the last catch if a survey informed its numbers."""
        return self.with_last_year() if "survey_year" in self.attrs else self
