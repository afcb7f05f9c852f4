"""The full sweep (51 rates, 200 years) at 4,000 and 40,000 draws, beside a plain NumPy loop over years.

Usage: python benchmarks/harvest_sweep.py RUN    (a run of halibut-3a)
"""

import resource
import subprocess
import sys
import time

import numpy as np

import baranov as bv
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import read_initial_state


def plain_loop(run: bv.Run, draws: int) -> float:
    """The same stock and rule, with all rates and draws in one array. Returns the best mean yield."""
    initial, rng = read_initial_state(run.trace, None, "ricker", draws=draws), np.random.default_rng(1)
    stock, future, rates = initial.stock, Future(initial, 200, rng), np.arange(51)[:, None] / 100
    n = np.ascontiguousarray(Population(future, 51).state)
    selectivity, weight, half = stock.selectivity[..., 0], stock.catch_weight[..., 0], np.exp(-stock.natural / 2)
    parents, total = list(initial.history["spawners"].T), 0.0
    for year in range(200):
        parents = [*parents[-initial.lag :], (n * stock.stock_weight * stock.maturity).sum(-1)]
        quota = rates * (n * selectivity * stock.stock_weight).sum(-1) * np.exp(0.2 * rng.standard_normal(draws))
        share = np.minimum(quota / (n * half * selectivity * weight).sum(-1), 1 / selectivity.max(-1))
        catch = n * half * selectivity * share[..., None]
        left = (n * half - catch) * half
        n[..., 1:] = left[..., :-1]
        n[..., -1] += left[..., -1]
        n[..., 0] = future.recruits(year + initial.missing, parents[-initial.lag], slice(None))
        total += (year >= 100) * (catch * weight).sum(-1).mean(axis=1) / 100
    return total.max()


def measure(folder: str, method: str, draws: int) -> None:
    run, harvest = bv.open_run(folder), bv.harvest
    began = time.perf_counter()
    best = plain_loop(run, draws) if method == "plain" else harvest(run, draws=draws)["harvest"]["mean_yield"].max()
    seconds, memory = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{method:8}{draws:7,} draws {seconds:6.1f} s {memory:5.2f} GB   best mean yield {best:.2f}")


if len(sys.argv) == 4:
    measure(sys.argv[1], sys.argv[2], int(sys.argv[3]))
else:
    for case in (("plain", "4000"), ("baranov", "4000"), ("baranov", "40000")):
        subprocess.run([sys.executable, __file__, sys.argv[1], *case], check=True)
