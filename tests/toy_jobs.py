"""Jobs for the runner's tests. Workers import this module."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymc as pm
import xarray as xr

from baranov.inference.fit import fit
from baranov.inference.program import FlatModel


@dataclass(frozen=True)
class Means:
    """Fits the mean of three numbers. It leaves a line in `log` for each preparation and each task."""

    log: Path

    def identity(self):
        return "means"

    def note(self, word):
        with self.log.open("a") as stream:
            print(word, os.getpid(), file=stream)

    def notes(self, word):
        return [int(line.split()[1]) for line in self.log.read_text().splitlines() if line.split()[0] == word]

    def prepare(self):
        self.note("prepared")
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("mean", 0, 1), 1, observed=pm.Data("values", np.zeros(3)))
        flat = FlatModel(model, live=["values"])

        def work(task, seed):
            self.note("began")
            if task == "fails":
                raise ArithmeticError("no good")
            if task == "interrupts" and not self.notes("interrupted"):
                self.note("interrupted")
                raise KeyboardInterrupt
            if task == "always kills" or (task == "kills" and not self.notes("killed") and self.notes("armed")):
                self.note("killed")
                os._exit(1)
            pm.set_data({"values": np.full(3, 0.0 if isinstance(task, str) else task)}, model=model)
            return xr.DataTree(fit(flat, seed=seed, draws=200, cores=1).trace["posterior"].to_dataset())

        return work
