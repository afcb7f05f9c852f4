"""SAM's matrices of keys, in which equal numbers mark the cells that share a parameter, as groups of ages."""

from dataclasses import dataclass

import numpy as np

from baranov.io.formats.lowestoft.sam_file import Configuration

Groups = list[int] | dict[str, list[int]]


@dataclass(frozen=True)
class Keys:
    """Codes by fleet and age. A cell without a parameter, or outside those that are `used`, has -1."""

    codes: np.ndarray
    used: np.ndarray
    ages: np.ndarray

    @classmethod
    def read(
        cls, file: Configuration, key: str, used: np.ndarray, ages: np.ndarray, default: np.ndarray | int = -1
    ) -> "Keys":
        """A key that the file lacks has SAM's default."""
        if key not in file:
            return cls(np.where(used, default, -1), used, ages)
        field = file.codes(key, *used.shape)
        field.dismiss("no observation or state has this fleet and age")
        field[used].carry()
        return cls(np.where(used, np.nan_to_num(field.values, nan=-1), -1).astype(int), used, ages)

    def own(self, row: int) -> np.ndarray:
        return self.codes[row, self.used[row]]

    def is_shared(self, row: int) -> bool:
        """Whether another fleet has one of this one's parameters."""
        own = self.own(row)
        return bool(np.isin(own[own >= 0], np.delete(self.codes, row, axis=0)).any())

    def groups(self, row: int) -> Groups:
        return as_groups(self.own(row), self.ages[self.used[row]], named=self.is_shared(row))


def as_groups(codes: np.ndarray, ages: np.ndarray, named: bool = False) -> Groups:
    """The ages at which the code changes, if those say it all; or else each code's ages, in the codes' order."""
    changes, distinct = np.flatnonzero(np.diff(codes)) + 1, np.unique(codes[codes >= 0])
    if not named and (codes >= 0).all() and len(changes) + 1 == len(distinct):
        return ages[changes].tolist()
    return {f"group{code}": ages[codes == code].tolist() for code in distinct}


def all_but_the_oldest(used: np.ndarray) -> np.ndarray:
    """SAM's default for F and q: each age has its own, except that a fleet's last two share one."""
    own = np.minimum(np.cumsum(used, axis=1), np.maximum(used.sum(axis=1, keepdims=True) - 1, 1))
    return own + by_fleet(used) * (used.shape[1] + 1)


def by_fleet(used: np.ndarray) -> np.ndarray:
    return np.arange(len(used))[:, None]
