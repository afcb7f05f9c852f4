"""A named set of priors: what holds for each parameter that the assessment file leaves out."""

from dataclasses import dataclass, field
from typing import Any

from baranov.blocks.covariates import Covariates
from baranov.blocks.priors import Prior
from baranov.blocks.processes import FollowsCovariate, Parameter, Process, credited
from baranov.blocks.settings import SettingError
from baranov.errors import noted, refuse, suggest
from baranov.spec.schema import require_format, validate


@dataclass(frozen=True)
class PriorSet:
    """Priors by role. The role `x` serves x or its level, and `x_sd` and `x_rho` serve a process on x."""

    source: str
    entries: dict[str, Any]
    covariates: Covariates = field(default_factory=Covariates)

    @classmethod
    def parse(cls, content: dict[str, Any], source: str, roles: tuple[str, ...]) -> "PriorSet":
        require_format(content.get("format"), source)
        entries = {key: value for key, value in content.items() if key != "format"}
        valid = [role + suffix for role in roles for suffix in ("", "_sd", "_rho")]
        faults = [f"{source}: unknown key '{key}' ({suggest(key, valid)})" for key in entries if key not in valid]
        with noted(faults):
            entries = validate(dict[str, Parameter], entries, source)
        refuse(faults)
        return cls(source, entries)

    def resolve(self, role: str, given: Any = None) -> Any:
        """The file's own setting, with whatever it leaves out taken from this set."""
        if given is None:
            if role not in self.entries:
                raise SettingError(f"{role}: neither the assessment nor {self.source} gives it a value or a prior")
            value = self.entries[role]
        else:
            value = credited(given)
        if not isinstance(value, Process):
            return value
        parts = {}
        for part in {"level", "sd", "rho", "rho_year", "rho_age"} & set(type(value).model_fields):
            if getattr(value, part) is not None:
                parts[part] = credited(getattr(value, part), value.source)
            elif part != "level":
                parts[part] = self.constant(f"{role}_{part.partition('_')[0]}")
            elif isinstance(default := self.entries.get(role), Process):
                parts[part] = credited(default.level, default.source)
            else:
                parts[part] = self.resolve(role)
        if isinstance(value, FollowsCovariate):
            return value.model_copy(update=parts | {"effect": credited(value.effect)}).with_series(
                self.covariates.change
            )
        return value.model_copy(update=parts)

    def constant(self, role: str, given: Any = None) -> float | Prior:
        """As `resolve`, for a parameter that cannot vary in time."""
        value = self.resolve(role, given)
        if isinstance(value, Process):
            raise SettingError(f"{role}: takes a number or a prior, but {self.source} gives a process")
        return value
