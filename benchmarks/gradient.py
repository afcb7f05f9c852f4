"""The time to prepare a model, and for one gradient. Usage: python benchmarks/gradient.py MODEL..."""

import sys
import time
import timeit

import baranov as bv
from baranov.inference.program import FlatModel

for name in sys.argv[1:]:
    model, began = bv.load(name).model, time.perf_counter()
    flat = FlatModel(model)
    gradient = flat.log_density.gradient
    gradient(flat.start)
    prepared = time.perf_counter() - began
    each = min(timeit.repeat("gradient(flat.start)", number=50, repeat=5, globals=globals())) / 50
    print(f"{name:32}{len(flat.start):6} parameters {prepared:6.1f} s to prepare {1000 * each:7.3f} ms a gradient")
