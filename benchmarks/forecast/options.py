"""The models that are tried. Each option changes the plain model, and names join with +."""

from collections.abc import Callable
from typing import Any

Settings = dict[str, Any]


def plain(file: Settings) -> None:
    """Independent errors everywhere, and recruits that walk: much like SAM's own default."""
    file["recruitment"], file["survival"] = {"process": "random-walk"}, {}
    for fleet in file["fleets"].values():
        for key in ("correlation", "variance_power", "sd_spread", "degrees_of_freedom", "catchability"):
            fleet.pop(key, None)


def _in_fleets(kinds: str, **settings: Any) -> Callable[[Settings], None]:
    def change(file: Settings) -> None:
        for fleet in file["fleets"].values():
            if fleet["kind"] in kinds:
                fleet.update(settings)

    return change


def _at_top(**settings: Any) -> Callable[[Settings], None]:
    return lambda file: file.update(settings)


OPTIONS: dict[str, Callable[[Settings], None]] = {
    "plain": lambda file: None,
    "year-effects": _in_fleets("survey", correlation={"form": "uniform"}),
    "survey-ar1": _in_fleets("survey", correlation={"form": "ar1"}),
    "catch-ar1": _in_fleets("fishery", correlation={"form": "ar1"}),
    "heavy-tails": _in_fleets("fishery survey", degrees_of_freedom=5),
    "pooled-sds": _in_fleets("fishery survey", sd_spread=0.3),
    "linked-variance": _in_fleets("fishery survey", variance_power={}),
    "q-walk": _in_fleets("survey", catchability={"process": "random-walk"}),
    "m-walk": _at_top(natural_mortality={"process": "random-walk", "level": 1}),
    "recruits-ar1": _at_top(recruitment={"process": "ar1"}),
    "survival-age": _at_top(survival={"correlated_over": ["age"]}),
    "survival-2d": _at_top(survival={"correlated_over": ["age", "year"]}),
}
