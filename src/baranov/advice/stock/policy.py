"""What an assessment file says about its own forecast. The run stores it beside the quantities that go forward."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Policy:
    """The fields are those of `[forecast]` in an assessment file. The defaults are the US west coast's 40-10 rule."""

    years: int = 10
    spr: float = 0.4
    depletion: float = 0.4
    fishing: str | float = "spr"
    ramp: str = "catch"
    ramp_between: tuple[float, float] = (0.1, 0.4)
    anchor: str = "unfished"
    buffer: dict[int, float] = field(default_factory=dict)
    buffer_on: str = "catch"
    catch: dict[int, dict[str, float]] = field(default_factory=dict)
    catch_counts: str = "dead"

    def buffer_in(self, year: int) -> float:
        """Each buffer holds from its year on."""
        begun = [start for start in self.buffer if start <= year]
        return self.buffer[max(begun)] if begun else 1.0
