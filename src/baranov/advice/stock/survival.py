"""Errors in survival that differ by age, or are correlated over age and year, as the assessment fitted them."""

from dataclasses import dataclass

import numpy as np

from baranov.advice.stock.draws import Draws


@dataclass(frozen=True)
class SurvivalError:
    """`sd` and the `last` fitted error of the log are (draw, age), and are 0 for the recruits."""

    sd: np.ndarray
    last: np.ndarray
    rho_year: np.ndarray
    rho_age: np.ndarray

    @classmethod
    def of(cls, run: Draws) -> "SurvivalError | None":
        """None if the errors are independent and have one SD, or if there are none."""
        correlated = "survival_rho_year" in run or "survival_rho_age" in run
        if "survival_sd" not in run or not (correlated or "age" in run.posterior["survival_sd"].dims):
            return None
        sd = run.get("survival_sd", "age").copy()
        sd[:, 0] = 0.0
        last = run.get("survival_deviation", "year", "age")[:, -1] if "survival_deviation" in run else 0 * sd
        return cls(sd, last, run.optional("survival_rho_year", 0.0), run.optional("survival_rho_age", 0.0))

    def carry_on(self, shocks: np.ndarray) -> None:
        """Turn independent standard normals (year, draw, age) into the errors of the years after the last."""
        for age in range(2, shocks.shape[-1]):
            shocks[..., age] = self.rho_age * shocks[..., age - 1] + np.sqrt(1 - self.rho_age**2) * shocks[..., age]
        before, rho = self.last, self.rho_year[:, None]
        for year in range(len(shocks)):
            before = shocks[year] = rho * before + np.sqrt(1 - rho**2) * self.sd * shocks[year]
