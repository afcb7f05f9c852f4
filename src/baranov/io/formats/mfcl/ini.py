"""MULTIFAN-CL's .ini file, read forward by its version. The frequency file gives the sizes of its blocks."""

from pathlib import Path

from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.streams import LIMITS, Tokens

FIRST_VERSION, LAST_VERSION = 1000, 1007
MOST_CONSTRAINTS = 30


class Ini:
    """Ages and rates are in periods of recruitment. A block that the file's version lacks is an empty field."""

    def __init__(self, path: Path, frq: Frq, ledger: Ledger) -> None:
        self._t = t = Tokens(File.read(path), ledger)
        self._version = FIRST_VERSION
        if not 0 < (t.peek() or 0) <= LIMITS["ages"]:  # The oldest files start with the number of ages.
            version = t.codes("the version", low=FIRST_VERSION, high=LAST_VERSION)
            version.dismiss("it only gives the layout")
            self._version = version.values
        self.periods = t.whole("the number of age classes", 3, LIMITS["ages"])
        self._read_tags(frq.tags.values, frq.fisheries)
        self._read_population(frq)
        self._read_growth(int(frq.bins["count"]))
        if t.remaining:
            t.word_field(1, "more")
            t.fail(f"there is more here than version {self._version} holds for the .frq file's regions, tags and bins")

    @property
    def fields(self) -> list[Field]:
        return [value for value in vars(self).values() if isinstance(value, Field)]

    def _since(self, version: int, what: str, *shape: int) -> Field:
        return self._t.field(what, *(shape if self._version >= version else (0,)))

    def _read_tags(self, groups: int, fisheries: int) -> None:
        self.tag_flags = self._since(1007, "the tag flags", groups, 10)
        self.tag_shedding = self._since(1004, "the rates of tag shedding", groups)
        self.tag_reporting = self._since(1001, "the tables of tag reporting", 5 if groups else 0, groups + 1, fisheries)

    def _read_population(self, frq: Frq) -> None:
        t = self._t
        self.region_flags = self._since(1002, "the region flags", 10, frq.regions)
        self.maturity = t.field("maturity at age", self.periods, low=0, high=1)
        self._since(1006, "the log of mean recruitment", 1).dismiss("it is only where the search starts")
        self.mortality = t.field("natural mortality", low=1e-6)
        movements = frq.movements or int(t.peek() == 1)  # Without any, a file may still hold a dummy map.
        self.movement_map = t.codes("the movement map", movements, low=0, high=48)
        self.movement_rates = t.field("the movement rates", movements, max(2 * len(frq.borders), 1))
        self.age_parameters = t.field("the age parameters", 10, self.periods)
        by_age = self.age_parameters[1]
        t.require(by_age, abs(by_age.values) <= 20, "a log deviation of M of {} is beyond 20")
        self.recruit_shares = t.field("recruitment by region", frq.regions, low=0)

    def _read_growth(self, bins: int) -> None:
        t = self._t
        self.maturity_at_length = self._since(1003, "maturity at length", bins)
        self.first_length = self._bounded("the first length")
        self.last_length = self._bounded("the last length")
        self.k = self._bounded("K")
        self.richards = self._since(1005, "the Richards parameter", 1)
        self.weight = t.field("length to weight", 2, low=1e-30)
        self.steepness = self._since(1001, "steepness", 1)
        self.sd = self._bounded("the SD of length")
        self.sd_slope = self._bounded("the slope of the SD of length", positive=False)
        constraints = t.whole("the number of constraints on mean length", 0, MOST_CONSTRAINTS)
        self.constraints = t.field("the constraints on mean length", constraints, 7)

    def _bounded(self, what: str, *, positive: bool = True) -> Field:
        """A guess, and its lower and upper bounds."""
        field = self._t.field(f"{what} and its bounds", 3)
        guess, lower, upper = field.values
        if lower > upper or (positive and min(guess, upper) <= 0):
            need = "a guess above 0, and then" if positive else "a guess, and then"
            self._t.fail(f"{what} needs {need} a lower and an upper bound, not {guess:g}, {lower:g}, {upper:g}")
        return field
