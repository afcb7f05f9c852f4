"""The keys that every assessment file has, and errors in the user's terms."""

import re
from copy import deepcopy
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from baranov.blocks.covariates import LatentCovariate
from baranov.blocks.settings import Number, Positive, Settings, Whole
from baranov.errors import InputError, refuse
from baranov.spec.source import Source

FORMAT = 1


def _plain(name: str) -> str:
    if not re.fullmatch(r"\w([\w .+()-]{0,78}[\w)+])?", name):
        raise ValueError("a fleet's name has up to 80 letters, digits, blanks and _ . + ( ) -")
    return name


def _legible(text: str) -> str:
    if re.search(r"[\0-\x08\x0b-\x1f\x7f\ud800-\udfff]", text):
        raise ValueError("this text holds a control character")
    return text


FleetName = Annotated[str, AfterValidator(_plain)]
Text = Annotated[str, AfterValidator(_legible)]


class Units(Settings):
    """Names of units, and the factors that lead from the tables to the results."""

    counts: Text = Field("thousand fish", description="Unit of the catches in numbers, as in the tables.")
    numbers: Text = Field("thousand fish", description="Unit of reported numbers.")
    weight: Text = Field("kg", description="Unit of the weight of one fish.")
    biomass: Text = Field("t", description="Unit of reported biomass and catch.")
    numbers_factor: Positive = Field(1.0, description="Reported numbers = counts x this.")
    biomass_factor: Positive = Field(1.0, description="Reported biomass = reported numbers x weight x this.")

    @property
    def to_biomass(self) -> float:
        """From counts x weight to reported biomass."""
        return self.numbers_factor * self.biomass_factor


class Spec(Settings):
    """The top of an assessment file."""

    format: Whole = Field(description="Version of the file format.")
    name: Text = Field(description="Title of the assessment.")
    model: str = Field(description="The model family.")
    priors: str | None = Field(None, description="A bundled set of priors, or the path of one.")
    notes: list[Text] = Field([], description="Caveats (assumed inputs, say) to print with every result.")
    simulated: bool = Field(False, description="Whether the data are simulated. Every result then says so.")
    truth: dict[str, Any] = Field({}, description="Keys that `baranov simulate` replaces, as `--set` would.")
    data: dict[str, str] = Field(description="The path of each table, relative to this file.")
    missing: list[Number] = Field([], description="Codes, such as -999, that mean a missing value in the tables.")
    units: Units = Units()
    covariates: dict[str, LatentCovariate] = Field({}, description="The covariates that are latent processes, by name.")
    source: Source | None = None

    def labels(self) -> list[str]:
        """The names that text columns of the tables may hold."""
        fleets = getattr(self, "fleets", None)
        return list(fleets) if isinstance(fleets, dict) else []

    def caveats(self) -> list[str]:
        return [*(["SIMULATED DATA: these results describe no real stock."] if self.simulated else []), *self.notes]


def validate[T](schema: type[T] | Any, content: Any, source: str) -> T:
    """Check parsed TOML against a schema. The error names the file and the key of every fault."""
    adapter, content = TypeAdapter(schema), deepcopy(content)
    faults: list[str] = []
    while True:
        try:
            result = adapter.validate_python(content)
        except ValidationError as error:
            faults += [f"{source}: {_explained(fault)}" for fault in error.errors()]
            # A table with an unknown key is not looked into. Without that key, it shows its other faults.
            if not sum(_drop_unknown_keys(fault) for fault in error.errors()):
                refuse(faults)
        else:
            refuse(faults)
            return result


def _explained(fault: Any) -> str:
    key = ".".join(str(part) for part in fault["loc"] if not str(part).startswith(("<", "[")))
    message, given = fault["msg"].removeprefix("Value error, "), fault["input"]
    if fault["type"] == "missing":
        message = "this key is required"
    elif not isinstance(given, dict):
        message += f" (got {given!r:.80})"
    return f"{key}: {message}" if key else message


def _drop_unknown_keys(fault: Any) -> int:
    table = fault["input"] if isinstance(fault["input"], dict) else {}
    unknown = set(re.findall(r"unknown key '(.*?)' \(", fault["msg"])) & set(table)
    for key in unknown:
        del table[key]
    return len(unknown)


def require_format(found: Any, source: str, newest: int = FORMAT) -> None:
    """Refuse a file whose format this release does not know."""
    if type(found) is not int or found < 1:
        raise InputError(f"{source}: format: needs the version of the file format, as in format = {newest}")
    if found > newest:
        raise InputError(
            f"{source}: format {found} is newer than this release of Baranov reads ({newest}); upgrade Baranov"
        )
