"""Stock-recruit curves through the unfished point. They work on NumPy arrays and PyTensor tensors alike."""

from typing import NamedTuple

from baranov.blocks.arrays import Value, array_library


class StockRecruit(NamedTuple):
    """`steepness` is Beverton and Holt's h, Ricker's exponent, or for `survival` the share of Z that density causes."""

    curve: str
    r0: Value
    unfished: Value
    steepness: Value
    shape: Value

    def recruits(self, spawners: Value, anomaly: Value = 1.0) -> Value:
        """The curve times an `anomaly`."""
        library, h, depletion = array_library(spawners, *self), self.steepness, spawners / self.unfished
        if self.curve == "beverton-holt":
            return self.r0 * anomaly * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
        if self.curve == "ricker":
            return self.r0 * anomaly * depletion * library.exp(h * (1 - depletion))
        if self.curve == "survival":  # Taylor et al. (2013). No more pups survive than are born.
            survival = (self.r0 / self.unfished) ** (1 - h * (1 - depletion**self.shape)) * anomaly
            return spawners * (1 + (survival - 1) * (1 + library.tanh(50 * (1 - survival))) / 2)
        return self.r0 * anomaly

    def equilibrium(self, ratio: Value) -> Value:
        """Recruits, if each spawns this share of what an unfished one does. 0 or less if the stock dies out."""
        library, h = array_library(ratio, *self), self.steepness
        if self.curve == "beverton-holt":
            return self.r0 * (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)
        if self.curve == "ricker":
            return self.r0 * (1 + library.log(ratio) / h) / ratio
        if self.curve == "survival":
            left = 1 - library.log(ratio) / (h * library.log(self.r0 / self.unfished))
            return self.r0 * library.maximum(left, 0) ** (1 / self.shape) / ratio
        return self.r0 + 0 * ratio
