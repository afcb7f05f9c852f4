"""Read an ASPIC input file of version 5 or 7 into the ledger. What its values mean is left to `aspic`."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.streams import LIMITS, Lines, to_number

MODES = ("FIT", "BOT", "IRF")
OPTIONS = (("LOGISTIC", "FOX", "GENFIT", "GENGRID"), ("YLD", "EFT"), ("SSE", "WTDSSE", "LAV", "MLE", "MAP"))
CODES = ("CC", "CE", "I0", "I1", "I2", "B0", "B1", "B2")
KEYS = {"b1k": "initial_depletion", "msy": "msy", "fmsy": "fmsy", "pos": "peak", "phi": "peak", "q": "q"}
MOST_WORDS = 50  # Of those that follow a line's values.
SEARCH = "it steers ASPIC's search, and not the objective"


@dataclass(frozen=True)
class Guess:
    """A parameter's starting value, whether it is estimated, and any bounds."""

    value: Field
    flag: Field
    bounds: Field | None = None


@dataclass(frozen=True)
class Series:
    """`values` are CPUE, effort or an index. `yearly` are weights under WTDSSE, and CVs under MLE and MAP."""

    title: str
    code: str
    years: np.ndarray
    values: Field
    catch: Field | None
    yearly: Field | None
    weight: Field
    catchability: Guess


class AspicFile(Lines):
    """`peak` holds the version 5 numbers of Bmsy/K. `unread` are further words, each with what they are."""

    def __init__(self, path: Path, ledger: Ledger) -> None:
        super().__init__(File.read(path), ledger)
        self.parameters: dict[str, Guess] = {}
        self.unread: list[tuple[str, Field]] = []
        self.overshoot: Field | None = None
        self._catchability: list[Guess] = []
        self._weights: list[Field] = []
        if self.peek().upper().startswith("ASPIC-V7"):
            self._version_7()
        else:
            self._version_5()
        self.series: list[Series] = []
        for weight, catchability in zip(self._weights, self._catchability, strict=True):
            self.series.append(self._series(weight, catchability))
        if not any(series.catch is not None for series in self.series):
            self.fail("no series has catches (CC or CE)")
        self._ending()
        self.finish()

    def _version_5(self) -> None:
        self._mode(_unquoted(self.text("the mode"))[:3])
        self.title = _unquoted(self.text("the title"))
        self._options()
        self._controls(1, "the verbosity").dismiss("it sets what ASPIC prints")
        self.bootstrap = self._controls(1, "the bootstrap trials")
        self._controls(1, "the Monte Carlo search").dismiss(SEARCH)
        self._controls(1, "the convergence of the simplex").dismiss(SEARCH)
        self._controls(1, "the restarts").dismiss(SEARCH)
        precision = self._controls(1, "the convergence of F")
        precision[:1].dismiss(SEARCH)
        precision[2:].dismiss("ASPIC does not read it")
        self.steps = precision[1:2]
        self.largest_f = self.field(1, "the largest F")[0]
        self.overshoot = self.field(1, "the weight of the penalty on B1 above K")[0]
        count = self.whole("the number of series", 1, LIMITS["fleets"])
        self._weights = list(self.field(count, "the weights"))
        depletion, msy, k = (self.field(1, f"the guess of {name}")[0] for name in ("B1/K", "MSY", "K"))
        q = self.field(count, "the guesses of q")
        flags = self.field(3 + count, "the estimate flags")
        self.parameters = {
            "initial_depletion": Guess(depletion, flags[0]),
            "msy": Guess(msy, flags[1], self.field(2, "the bounds on MSY")),
            "carrying_capacity": Guess(k, flags[2], self.field(2, "the bounds on K")),
        }
        self._catchability = [Guess(value, flag) for value, flag in zip(q, flags[3:], strict=True)]
        self.field(1, "the seed").dismiss(SEARCH)
        self._years = self.whole("the number of years", 3, LIMITS["years"])

    def _version_7(self) -> None:
        self.text("the version")
        self.title = _unquoted(self.text("the title"))
        mode, *words = _split(self.text("the mode"))
        self._mode(mode)
        numbers = self.enter("the verbosity and the bootstrap trials", _leading_numbers(words), 1)
        numbers[:1].dismiss("it sets what ASPIC prints")
        self.bootstrap = numbers[1:]
        self._options()
        years, count = self.field(2, "the numbers of years and series").carry()
        self._years = self.checked(years, "the number of years", 3, LIMITS["years"])
        count = self.checked(count, "the number of series", 1, LIMITS["fleets"])
        self._controls(1, "the Monte Carlo search").dismiss(SEARCH)
        self._controls(1, "the convergence criteria").dismiss(SEARCH)
        limits = self._controls(1, "the largest F")
        self.largest_f, self.steps = limits[0], limits[2:3]
        limits[1:2].dismiss(SEARCH)
        limits[3:].dismiss("ASPIC does not read it")
        self.field(1, "the seed").dismiss(SEARCH)
        while not (line := self.text("the word DATA")).upper().startswith("DATA"):
            self._parameter(_split(line))
            if len(self._catchability) > count:
                break
        if not {"initial_depletion", "msy", "fmsy"} <= set(self.parameters) or len(self._catchability) != count:
            self.fail(f"before DATA there must be rows for B1K, MSY, Fmsy, and {count} for q")

    def _parameter(self, words: list[str]) -> None:
        """A row of version 7: a name, a guess, a flag, for q a weight, two bounds, and perhaps more."""
        name = words[0][:30]
        key = KEYS.get(name.lower())
        if key is None:
            self.fail(f"'{name}' is not a parameter; choose from B1K, MSY, Fmsy, q and pos, or write DATA")
        if key in self.parameters:
            self.fail(f"{name} has a second row")
        count = 5 if key == "q" else 4
        values = _leading_numbers(words[1 : 1 + count])
        if len(values) < count:
            self.fail(f"the row of {name} needs a guess, a flag{', a weight' if key == 'q' else ''} and two bounds")
        row = self.enter(f"the row of {name}", values, 1)
        guess, place = Guess(row[0], row[1], row[-2:]), 1 + count
        if key == "q":
            self._catchability.append(guess)
            self._weights.append(row[2])
        else:
            self.parameters[key] = guess
        rest = words[place:]
        weight = _leading_numbers(rest[1:2])
        if key == "initial_depletion" and weight and rest[0].lower() == "penalty":
            self.overshoot = self.enter("the weight of the penalty on B1 above K", weight, place + 1)[0]
            place += 2
        elif key == "peak" and (multiple := _leading_numbers(rest[:1])):
            self.multiple = self.enter("the bounds about the logistic fit", multiple, place)
            place += 1
        if words[place:]:
            what = f"the prior or other words after the bounds of {name}"
            self.unread.append((what, self._words(what, words[place:], place)))

    def _mode(self, word: str) -> None:
        if word.upper() not in MODES:
            self.fail("an ASPIC file starts with FIT, BOT, IRF or ASPIC-V7, and the last has FIT or BOT as its mode")
        self.mode = self._words("the mode", [word.upper()])[0]

    def _options(self) -> None:
        words = [word.upper() for word in _split(self.text("the model's shape"))]
        if words[0] in ("CAT", "EFF", "EFT", "YLD"):
            self.fail(
                "this looks like a file of ASPIC version 3, whose parameters mean other things; convert it to version 5"
            )
        for word, choices in zip([*words, "", ""], OPTIONS, strict=False):
            if word not in choices:
                self.fail(f"'{word[:30]}' should be one of {', '.join(choices)}")
        self.options = self._words("the shape, conditioning and objective", words[:3])
        self.shape, self.conditioning, self.objective = self.options.carry()
        numbers = self.enter("the settings of the shape", _leading_numbers(words[3:7]), 3)
        self.peak, self.multiple = numbers[:3], numbers[3:]

    def _controls(self, least: int, what: str) -> Field:
        """All the numbers with which the next line starts."""
        return self.field(max(least, len(_leading_numbers(_split(self.peek())))), what)

    def _words(self, what: str, words: list[str], first_place: int = 0) -> Field:
        return self.enter(what, np.array(words, dtype=object), first_place)

    def _series(self, weight: Field, catchability: Guess) -> Series:
        title = _unquoted(self.text("a series' title"))
        code = _unquoted(self.text("a series' code"))[:2].upper()
        if code not in CODES:
            self.fail(f"'{code}' is not a kind of series; choose from {', '.join(CODES)}")
        self._words("a series' code", [code]).carry()
        has_catch, has_yearly = code[0] == "C", self.objective in ("WTDSSE", "MLE", "MAP")
        rows = self._table(title[:60], 2 + has_catch + has_yearly)
        catch, yearly = rows[:, 2] if has_catch else None, rows[:, -1] if has_yearly else None
        return Series(title, code, rows[:, 0].carry().astype(int), rows[:, 1], catch, yearly, weight, catchability)

    def _table(self, title: str, width: int) -> Field:
        """A row for each year. A value that is no number is noted, and stands as 1."""
        first = self.series[0].years[0] if self.series else None
        rows, lines, further = [], [], {}
        for i in range(self._years):
            values = self._values(width, f"row {i + 1} of {title}")
            row = [1.0 if value is None else value for value in values[:width]]
            first = self.checked(row[0], "the year", 0, 2999) if first is None else first
            if row[0] != first + i:
                self.fail(f"the year {row[0]:g} stands where {first + i:g} should")
            if values[width:] and values[width] is not None:
                further[self.line] = values[width]
            rows.append(row)
            lines.append(self.line)
        if further:
            what, at = f"a further column of {title}, which ASPIC does not read under {self.objective}", list(further)
            column = self.ledger.enter(what, self.name, list(further.values()), lambda i: (at[i], width))
            self.unread.append((what, column))
        return self.ledger.enter(f"the series {title}", self.name, rows, lambda i: (lines[i // width], i % width))

    def _ending(self) -> None:
        if not self.remaining:
            return
        words = _split(self.text("more"))
        if to_number(words[0]) is not None:
            self.fail(f"there are more rows than the {self._years} years that the header gives")
        what = f"all that follows the last of the header's {len(self.series)} series, from"
        self.unread.append((what, self._words(what, words)))

    def refuse(self, field: Field, cause: str) -> InputError:
        """The error for a value that was read earlier."""
        line = field.entry.locate(int(field.positions.min()))[0]
        return InputError(f"{self.name}, line {line}: {cause}")


def _unquoted(line: str) -> str:
    quoted = re.match(r"""(["'])(.*?)\1""", line)
    return quoted[2].strip() if quoted else line


def _split(line: str) -> list[str]:
    words = re.split(r"[\s,;]+", line.partition("#")[0].strip(), maxsplit=MOST_WORDS)
    return [word.strip("\"'") for word in words]


def _leading_numbers(words: list[str]) -> list[float]:
    numbers = takewhile(lambda value: value is not None, map(to_number, words))
    return [value for value in numbers if value is not None]
