"""MULTIFAN-CL's .par file: its flags, which are the model, and its estimates.

Its blocks come and go with the version and the flags, so they are found by the headings that the program writes.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.ledger import Fate, Field, Ledger
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.streams import LIMITS, Tokens

SUBHEADING = re.compile(r"movement period|$")
HISTORY = "historical_flags"
FISH_FLAGS = 100

# What changes nothing that is estimated, or nothing that is ours to set, by reason.
IDLE_FLAGS: dict[str, dict[str, tuple[int, ...]]] = {
    "it steers the optimiser": {"parest": (1, 2, 20, 23, 32, 50, 146, 152, 192, 351, 352, 387, 389)},
    "it only chooses what is printed": {"parest": (145, 186, 187, 188, 189, 190, 246), "fish": (55,)},
    "it is for reference points, which are advice here": {"age": (112, 140, 141, 148, 155, 161, 194)},
    "it bounds what a prior bounds here": {"age": (35, 36, 116, 189), "parest": (382,)},
    "it switches on what is always estimated here": {"age": (30, 31, 32, 34, 41, 146, 177), "fish": (1, 4, 48)},
    "it repeats the .frq file or another flag": {"age": (57, 93), "parest": (200, 373)},
}
IDLE_BLOCKS = {
    "it is working storage of the optimiser": ("lambdas", "other lambdas", HISTORY, "end_historical", "maximum magni"),
    "it describes the run": ("the number of parameters", "penalty for mean", "first year in model"),
    "the recruits themselves are read": (
        "total populations", "implicit total", "rec init pop", "relative recruitment", "regional recruitment",
        "recruitment standard", "recruitment orthogonal", "new orthogonal", "relative initial",
    ),
    "the matrices of movement are read": (
        "movement map", "diff_coffs", "xdiff", "y1diff", "y2diff", "zdiff", "movement coefficients priors",
        "age dependent movement", "nonlinear movement", "the diffusion coefficients", "movement matrices",
    ),
    "they are estimates, and the flags say what is estimated": (
        "fishery selectivity", "average catchability", "q0_miss", "effort deviation", "catchability deviation",
        "the grouped_catch_dev", "extra fishery parameters", "fsh.implicit_fm", "kludged_equilib", "region parameters",
    ),
}  # fmt: skip


class Par:
    """Flags are numbered from 1, as in the manual. Asking for one carries it; one that the version lacks is 0."""

    def __init__(self, path: Path, frq: Frq, ledger: Ledger) -> None:
        self._t = t = Tokens(File.read(path), ledger)
        self.name = t.name
        self._blocks: dict[str, Field] = {}
        self._all = [(heading, t.field(f"the block '{heading}'", count)) for heading, count in _headings(t.lines)]
        for heading, field in self._all:
            self._blocks.setdefault(heading, field)
        self._flags = {
            "parest": self.block("the parest_flags")[None],
            "age": self.block("age flags")[None],
            "fish": self.block("fish flags", frq.fisheries, FISH_FLAGS),
        }
        classes = self.block("the number of age classes", 1)
        for field in (*self._flags.values(), classes):
            t.require(field, field.values % 1 == 0, "a flag or a count must be a whole number, not {}")
        self.require(classes, 3 <= classes.values[0] <= LIMITS["ages"], "{} age classes are too few or too many")
        self.classes = int(classes.carry()[0])

    def block(self, heading: str, *shape: int) -> Field:
        """The first block whose heading starts so. One size may be -1."""
        if (field := self.optional(heading, *shape)) is None:
            held = self.optional(heading)
            if held is None:
                raise InputError(f"{self.name}: there is no block headed '# {heading}'")
            needed = " x ".join("any" if size < 0 else str(size) for size in shape)
            raise InputError(f"{held.place()}: '# {heading}' has {len(held)} values, where the model needs {needed}")
        return field

    def optional(self, heading: str, *shape: int) -> Field | None:
        """The same, or None if it is absent or of another size."""
        field = next((field for name, field in self._blocks.items() if name.startswith(heading)), None)
        try:
            return None if field is None or not len(field) else Field(field.entry, field.positions.reshape(shape or -1))
        except ValueError:
            return None

    def require(self, field: Field, valid: Any, cause: str) -> None:
        self._t.require(field, np.broadcast_to(valid, field.positions.shape), cause)

    def flag(self, kind: str, number: int, row: int = 0) -> Field:
        """The flag as a field of one value, or of none."""
        return self._flags[kind][row, number - 1 : number]

    def parest(self, number: int) -> int:
        return int(self.flag("parest", number).carry().sum())

    def age(self, number: int) -> int:
        return int(self.flag("age", number).carry().sum())

    def fish(self, number: int, fishery: int) -> int:
        """`fishery` counts from 0."""
        return int(self.flag("fish", number, fishery).carry().sum())

    def column(self, number: int) -> Field:
        """A fish flag of every fishery."""
        return self._flags["fish"][:, number - 1]

    def dismiss(self, reason: str, **numbers: tuple[int, ...]) -> None:
        for kind, own in numbers.items():
            for number in own:
                self._flags[kind][:, number - 1 : number].dismiss(reason)

    def the_rest(self) -> list[str]:
        """Settle all that nobody asked for. Returns a line for the flags that are set, and one for each other block."""
        for reason, numbers in IDLE_FLAGS.items():
            self.dismiss(reason, **numbers)
        lines = []
        for kind, flags in self._flags.items():
            flags[flags.values == 0].dismiss("a flag of 0 is off")
            left = _unsettled(flags)
            if places := np.flatnonzero(left.any(axis=0)).tolist():
                named = "; ".join(f"{i + 1} is {flags[left[:, i], i].quote()}" for i in places)
                lines.append(f"these {kind} flags, which have no counterpart here: {named}.")
        for heading, field in self._all:
            for reason, starts in IDLE_BLOCKS.items():
                if heading.startswith(starts):
                    field.dismiss(reason)
            field[field.values == 0].dismiss("a value of 0 has no effect")
            if len(left_over := field[_unsettled(field)]):
                lines.append(f"values under '# {heading}': {left_over.quote()}.")
        return lines


def _unsettled(field: Field) -> np.ndarray:
    return field.entry.fates[field.positions] == Fate.UNSETTLED


def _headings(lines: list[str]) -> list[tuple[str, int]]:
    """Each heading, in lower case, with the number of values under it. The flags of earlier runs are one block."""
    headings, counts = ["no heading"], [0]
    for line in lines:
        values, _, comment = line.partition("#")
        counts[-1] += len(values.split())
        title = " ".join(comment.lower().split())[:60]
        in_history = headings[-1] == HISTORY and not title.startswith("end_historical")
        if not (values.strip() or SUBHEADING.match(title) or in_history):
            headings.append(title)
            counts.append(0)
    return [(heading, count) for heading, count in zip(headings, counts, strict=True) if count]
