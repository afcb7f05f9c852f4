"""The rounds that find the rates which take known amounts, as one operation of a tape.

`blocks/exact_catch.py` has the plain graph. Each round waits for the last, and as scalar operations they would be half
of a gradient. A slot of EXACT_RATES has on its left a list of its inputs (see `listed`), and on its right the number
of its rate. The list is followed by room for what each round leaves for the backward pass.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from baranov.inference.autodiff.lanes import WIDTH, load, part, prefetch, repeated, store, total
from baranov.inference.autodiff.vectorised import mean_decay, slope_of_mean_decay
from baranov.inference.autodiff.wide import AHEAD
from baranov.inference.jit import kernel

NAME = "exact_rates"  # Of the OpFromGraph that this replaces.
ROOM, RATES, CELLS, ROUNDS, MOST, TURN, STEEPNESS, FLOOR, HEADER = range(9)
SATURATED = 37.0  # Beyond it a sigmoid rounds to 1.


def listed(constants: Callable[[Any], np.ndarray], settings: np.ndarray, slots: list[np.ndarray]) -> np.ndarray:
    """The list, from the settings (ROUNDS and on) and the slots of the other inputs. Rows are filled to whole lanes."""
    *by_rate, natural, exposed, dead = slots
    (n, cells), zero, one = dead.shape, constants(0.0), constants(1.0)
    rows = np.full((1 + 2 * n, cells + -cells % WIDTH), zero)
    rows[0], rows[:, :cells] = one, np.vstack([natural, exposed, dead])
    one_round = 4 * n + 2 + -(4 * n + 2) % WIDTH + 3 * rows.shape[1]
    header = constants([settings[0] * one_round + n, n, rows.shape[1], *settings])
    return np.concatenate([header, *by_rate, np.full(-4 * n % WIDTH, zero), rows], axis=None)


@part
def _members(v: np.ndarray, at: int) -> tuple[int, ...]:
    """After the header: amount, solved, other and first rate (rate); natural (cell); exposed and dead (rate, cell)."""
    n, cells = int(v[at + RATES]), int(v[at + CELLS])
    amount, natural = at + HEADER, at + HEADER + 4 * n + -4 * n % WIDTH
    return n, cells, amount, amount + n, amount + 2 * n, natural, natural + cells, natural + cells + n * cells


@part
def _work(dead: int, n: int, cells: int, step: int) -> tuple[int, ...]:
    """A round's rates, two available amounts and switches (rate); two sums; removal and two shares alive (cell)."""
    scalars = 4 * n + 2 + -(4 * n + 2) % WIDTH
    f = dead + n * cells + step * (scalars + 3 * cells)
    return f, f + n, f + 2 * n, f + 3 * n, f + 4 * n, f + scalars, f + scalars + cells, f + scalars + 2 * cells


@part
def _dot(v: np.ndarray, a: int, w: np.ndarray, b: int, cells: int) -> float:
    sums = repeated(0.0)
    for c in range(0, cells, WIDTH):
        sums = sums + load(v, a + c, WIDTH) * load(w, b + c, WIDTH)
    return total(sums)


@part
def _add(to: np.ndarray, at: int, times: float, source: np.ndarray, start: int, cells: int) -> None:
    for c in range(0, cells, WIDTH):
        store(to, at + c, WIDTH, load(to, at + c, WIDTH) + times * load(source, start + c, WIDTH))


@part
def _clear(v: np.ndarray, at: int, count: int) -> None:
    for c in range(0, count, WIDTH):
        store(v, at + c, count - c, repeated(0.0))


@part
def _ask_for(v: np.ndarray, at: int, count: int) -> None:
    for c in range(0, count, WIDTH):
        prefetch(v, at + c)


@part
def _alive(v: np.ndarray, to: int, natural: int, ratio: float, removal: int, cells: int) -> None:
    for c in range(0, cells, WIDTH):
        z = load(v, natural + c, WIDTH) + ratio * load(v, removal + c, WIDTH)
        store(v, to + c, WIDTH, mean_decay(z))


@kernel
def forward(v: np.ndarray, at: int) -> int:
    """Returns the place of the last round's rates."""
    n, cells, amount, solved, other, natural, exposed, dead = _members(v, at)
    after, whole = dead + n * cells, 0.0
    for i in range(n):
        v[after + i], whole = v[other + n + i], whole + v[amount + i]
    for step in range(int(v[at + ROUNDS])):
        f, first, second, switch, sums, removal, alive, alive_again = _work(dead, n, cells, step)
        _ask_for(v, f + AHEAD, 3 * cells)
        _clear(v, removal, cells)
        for i in range(n):
            _add(v, removal, v[f + i] if v[solved + i] else v[other + i], v, dead + i * cells, cells)
        _alive(v, alive, natural, 1.0, removal, cells)
        taken, after = v[at + FLOOR], alive_again + cells
        for i in range(n):
            v[first + i] = _dot(v, exposed + i * cells, v, alive, cells)
            taken += v[f + i] * v[first + i] if v[solved + i] else 0.0
        v[sums], v[sums + 1] = taken, whole / taken
        _alive(v, alive_again, natural, whole / taken, removal, cells)
        for i in range(n):
            v[second + i] = _dot(v, exposed + i * cells, v, alive_again, cells) + v[at + FLOOR]
            rate = v[amount + i] / v[second + i]
            below = v[at + STEEPNESS] * (v[at + TURN] - rate)
            v[switch + i] = 1.0 if below > SATURATED else 1 / (1 + np.exp(-below))
            v[after + i] = v[at + MOST] + (rate - v[at + MOST]) * v[switch + i]
    return after


@part
def _alive_back(
    v: np.ndarray, d: np.ndarray, to_d: int, alive: int, natural: int, ratio: float, removal: int, cells: int
) -> None:
    """Turn the derivatives by the share alive into those by the total rate."""
    for c in range(0, cells, WIDTH):
        z = load(v, natural + c, WIDTH) + ratio * load(v, removal + c, WIDTH)
        slope = slope_of_mean_decay(z, load(v, alive + c, WIDTH))
        store(d, to_d + alive + c, WIDTH, load(d, to_d + alive + c, WIDTH) * slope)


@part
def last_rates(v: np.ndarray, at: int) -> int:
    n, cells, _, _, _, _, _, dead = _members(v, at)
    return _work(dead, n, cells, int(v[at + ROUNDS]))[0]


@kernel
def backward(v: np.ndarray, at: int, d: np.ndarray, to_d: int) -> None:
    """From the derivatives by the last round's rates. A place in v, plus `to_d`, is its place in d."""
    n, cells, amount, solved, other, natural, exposed, dead = _members(v, at)
    for step in range(int(v[at + ROUNDS]) - 1, -1, -1):
        f, first, second, switch, sums, removal, alive, alive_again = _work(dead, n, cells, step)
        _ask_for(v, f - AHEAD, 4 * cells)
        taken, ratio, after = v[sums], v[sums + 1], alive_again + cells
        for i in range(n):
            rate, on = v[amount + i] / v[second + i], v[switch + i]
            by_rate = d[to_d + after + i] * on * (1 - (rate - v[at + MOST]) * v[at + STEEPNESS] * (1 - on))
            d[to_d + amount + i] += by_rate / v[second + i]
            by_second = -by_rate * rate / v[second + i]
            _add(d, to_d + exposed + i * cells, by_second, v, alive_again, cells)
            _add(d, to_d + alive_again, by_second, v, exposed + i * cells, cells)
        _alive_back(v, d, to_d, alive_again, natural, ratio, removal, cells)
        by_whole = _dot(v, removal, d, to_d + alive_again, cells) / taken
        for i in range(n):
            d[to_d + amount + i] += by_whole
            if v[solved + i]:
                d[to_d + f + i] = -by_whole * ratio * v[first + i]
                _add(d, to_d + exposed + i * cells, -by_whole * ratio * v[f + i], v, alive, cells)
                _add(d, to_d + alive, -by_whole * ratio * v[f + i], v, exposed + i * cells, cells)
        _alive_back(v, d, to_d, alive, natural, 1.0, removal, cells)
        for c in range(0, cells, WIDTH):
            by_first, by_again = load(d, to_d + alive + c, WIDTH), load(d, to_d + alive_again + c, WIDTH)
            store(d, to_d + removal + c, WIDTH, by_first + ratio * by_again)
            store(d, to_d + natural + c, WIDTH, load(d, to_d + natural + c, WIDTH) + by_first + by_again)
        for i in range(n):
            rate_at = f + i if v[solved + i] else other + i
            d[to_d + rate_at] += _dot(v, dead + i * cells, d, to_d + removal, cells)
            _add(d, to_d + dead + i * cells, v[rate_at], d, to_d + removal, cells)
    for i in range(n):
        d[to_d + other + n + i] += d[to_d + dead + n * cells + i]
    _clear(d, to_d + dead + n * cells, int(v[at + ROOM]))


@part
def run(size: int, out: int, at: int, left: np.ndarray, right: np.ndarray, v: np.ndarray) -> None:
    """A step of a plan. All its slots have one list."""
    rates = forward(v, np.int64(left[at]))
    for i in range(size):
        v[out + i] = v[rates + int(v[right[at + i]])]


@part
def run_back(size: int, out: int, at: int, left: np.ndarray, right: np.ndarray, v: np.ndarray, d: np.ndarray) -> None:
    start, in_use = np.int64(left[at]), False
    to_d, rates = np.int64(left[len(left) // 2 + at]) - start, last_rates(v, start)
    for i in range(size):
        in_use = in_use or d[out + i] != 0
        d[to_d + rates + int(v[right[at + i]])], d[out + i] = d[out + i], 0.0
    if in_use:
        backward(v, start, d, to_d)
