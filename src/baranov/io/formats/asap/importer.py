"""Import an ASAP3 file as a catch-at-age assessment with the same structure. The meanings are those of ASAP3.TPL."""

from pathlib import Path

from baranov.io.formats.asap import fleets, stock
from baranov.io.formats.asap.file import AsapFile
from baranov.io.formats.imported import Imported, fleet_name, only_one, toml
from baranov.io.formats.ledger import Ledger


def read(paths: list[Path]) -> Imported:
    ledger = Ledger()
    file = AsapFile(only_one(paths, "ASAP file"), ledger)
    result = Imported(file.title, "catch-at-age", [f"mean_f_ages = {toml(file.mean_f_ages.carry())}"], ledger=ledger)
    result.assumed += [
        f"ages count from 1, and {file.ages[-1]} is a plus group.",
        "numbers are in thousands and weights in kg, so that biomass is in tonnes.",
        "parameters without a penalty have the wide default priors, which `baranov check` prints.",
    ]
    file.weights.dismiss("nothing that is fitted points to this matrix")
    for phase in (file.first_q_phase, file.q_steps_phase):
        phase.dismiss("no index is fitted")
    stock.first_year(result, file)
    stock.recruitment(result, file)
    names: list[str] = []
    curves = fleets.block_curves(result, file)
    for k, title in enumerate(file.fleet_names):
        names.append(fleet_name(title, names, f"fleet_{k + 1}"))
        fleets.fishery(result, file, k, names[-1], curves)
    for k, title in enumerate(file.index_names):
        name = fleet_name(title, names, f"index_{k + 1}")
        if fleets.survey(result, file, k, name, names):
            names.append(name)
    stock.biology(result, file)
    _options(result, file)
    _projections(result, file)
    return result


def _options(result: Imported, file: AsapFile) -> None:
    result.left_out.append(f"the penalty on F above {file.largest_f.quote()}.")
    if file.mean_f_option.carry() != 1:
        weights = "numbers" if file.mean_f_option.values == 2 else "biomass"
        result.left_out.append(
            f"the weighting of mean F by {weights}, option {file.mean_f_option.quote()}. It is a plain mean here."
        )
    if file.likelihood_constants.carry() == 1:
        result.left_out.append(
            f"the likelihood constants, flag {file.likelihood_constants.quote()}. In ASAP they include the logs of "
            "the expected recruits and first-year numbers, and so pull those down if they have a penalty."
        )
    if file.ignore_guesses.carry() != 0:
        result.assumed.append(
            f"fixed parameters have the file's values, though the flag {file.ignore_guesses.quote()} tells ASAP to "
            "ignore its guesses."
        )


def _projections(result: Imported, file: AsapFile) -> None:
    """The settings that only ASAP's reference points and projections use."""
    file.projection.dismiss("the projection is switched off")
    if file.projects.carry() == 1 and len(file.projection):
        result.left_out.append(
            f"the projection, with the rules {file.projection[:, 2].quote()} and the targets "
            f"{file.projection[:, 3].quote()}. Use `baranov project`."
        )
    if (file.directed.carry() != 1).any():
        result.left_out.append(
            f"the flags of directed fleets, {file.directed.quote()}. Forecasts scale the F of all fleets together."
        )
    file.overall_weights.dismiss("they change no estimate, and other weights than the fleets' are named")
    for part, what in enumerate(("catch", "discards") if "release_weight" in result.tables else ("catch",)):
        if (file.fleet_weights.values[:, part] != file.overall_weights.values[part]).any():
            result.left_out.append(
                f"the overall weights of the {what}, matrix {file.overall_weights[part].quote()}. "
                "Forecasts use the mean of the fleets' own."
            )
