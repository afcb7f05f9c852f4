"""A year of surplus production. These work on NumPy arrays and PyTensor tensors alike."""

from baranov.blocks.arrays import Array, Tensor, Value, array_library


def growth_factor(u: Value) -> Tensor | Array:
    """(exp(u) - 1) / u, which is 1 at u = 0."""
    xp = array_library(u)
    small = abs(u) < 1e-6
    safe = xp.where(small, 1.0, u)
    return xp.where(small, 1 + u / 2, xp.expm1(safe) / safe)


def continuous_year(biomass: Value, f: Value, r: Value, k: Value) -> tuple[Tensor | Array, Tensor | Array]:
    """Biomass a year later, and its mean over the year, under dB/dt = r B (1 - B / K) - F B (Prager 1994)."""
    xp = array_library(biomass, f, r, k)
    net = r - f + 1e-13  # Never exactly 0.
    growth = xp.expm1(net)
    x = r / k * biomass * growth / net
    return biomass * (1 + growth) / (1 + x), k / r * xp.log1p(x)


def surplus(biomass: Value, r: Value, k: Value, shape: Value) -> Tensor | Array:
    """Pella and Tomlinson's r B (1 - (B / K)^(shape - 1)) / (shape - 1): Schaefer's at 2, and Fox's at 1."""
    depletion = array_library(biomass, k).log(biomass / k)
    return -r * biomass * depletion * growth_factor((shape - 1) * depletion)


def peak_share(shape: Value) -> Tensor | Array:
    """Bmsy / K, which is shape^(1 / (1 - shape)). Fmsy is r / shape."""
    xp = array_library(shape)
    return xp.exp(-1 / growth_factor(xp.log(shape)))
