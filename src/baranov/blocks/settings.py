"""The base of everything that an assessment file can say."""

from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, Strict, model_validator

Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Strict()]


class SettingError(ValueError):
    """A setting that is well formed, but makes no sense in this model or on these data."""


class Settings(BaseModel):
    """An immutable table of settings that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        faults = []
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                nearest = get_close_matches(key, cls.model_fields, n=1)
                hint = f"did you mean '{nearest[0]}'?" if nearest else f"valid: {', '.join(cls.model_fields)}"
                faults.append(f"unknown key '{key}' ({hint})")
        if faults:
            raise ValueError("; ".join(faults))
        return given
