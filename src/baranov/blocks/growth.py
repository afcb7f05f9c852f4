"""Length and weight at age. The formulas take NumPy arrays and tensors alike."""

from typing import NamedTuple

import numpy as np

from baranov.blocks.arrays import Array, Tensor, Value, array_library


class Lengths(NamedTuple):
    """A normal distribution of length, or of log length, at each age. Age is the last axis."""

    mean: Tensor
    sd: Tensor

    def take(self, rows: Array | int) -> "Lengths":
        return Lengths(self.mean[rows], self.sd[rows])


class VonBertalanffy(NamedTuple):
    """The curve with coefficient `k` that has the length `first` at age 0, and `last` at age `span`."""

    first: Value
    last: Value
    k: Value
    span: int

    def progress(self, age: Value) -> Value:
        """0 at the first length, and 1 at the last."""
        return self._grown(age) / self._grown(self.span)

    def length(self, age: Value) -> Value:
        return self.first + (self.last - self.first) * self.progress(age)

    def asymptote(self) -> Value:
        return self.first + (self.last - self.first) / self._grown(self.span)

    def age(self, length: Value) -> Value:
        """The inverse of `length`, held between 0 and `span`."""
        library = array_library(length, *self)
        progress = library.clip((length - self.first) / (self.last - self.first), 0, 1)
        return -library.log1p(-progress * self._grown(self.span)) / self.k

    def _grown(self, age: Value) -> Value:
        return 1 - array_library(self.k, age).exp(-self.k * age)


def seasonal_lead(time: Array, sine: Value, cosine: Value) -> Value:
    """The years of growth gained by this fraction of a year, if the rate of growth has a yearly cycle."""
    angle = 2 * np.pi * time
    return (sine * np.sin(angle) + cosine * (np.cos(angle) - 1)) / (2 * np.pi)


def ford_walford(first: Value, intercept: Value, slope: Value, n_ages: int) -> Value:
    """Length at each age, where each is intercept + slope x the one before."""
    powers = slope ** np.arange(n_ages)
    return powers * first + intercept * (array_library(powers).cumsum(powers) - powers)


def mean_weight(lengths: Lengths, a: Value, b: Value) -> Value:
    """The mean of a length^b, to second order in the SD of length."""
    return a * (lengths.mean**2 + (b - 1) * lengths.sd**2) ** (b / 2)
