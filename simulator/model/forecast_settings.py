"""The keys of a scenario's forecast section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.model.recording import Recording
from simulator.model.section import Section


class ForecastSection(Section):
    """What the MPC is told about the road ahead."""

    kind: Literal["perfect", "noisy", "smoothed", "route"] = "perfect"
    speed_error: float = Field(0.15, ge=0, le=1)
    """For noisy: the standard deviation of the relative speed error, far ahead."""
    correlation_s: float = Field(30, ge=1, le=10_000)
    """For noisy: how long an error lasts."""
    growth_s: float = Field(60, ge=1, le=10_000)
    """For noisy: the look-ahead at which the error has 63% of its full size."""
    stretch_m: float = Field(500, ge=20, le=100_000)
    """For smoothed: the length of each stretch."""
    route: Recording | None = None
    """For route: another recording of the same route."""

    def idle_key_notes(self) -> list[str]:
        """A note for each key that was changed but belongs to another kind of forecast."""
        kinds = {
            "speed_error": "noisy",
            "correlation_s": "noisy",
            "growth_s": "noisy",
            "stretch_m": "smoothed",
            "route": "route",
        }
        return [
            f"forecast.{key} has no effect, as forecast.kind is {self.kind}. It is for {kinds[key]}."
            for key in self.model_dump(exclude_defaults=True)
            if kinds.get(key, self.kind) != self.kind
        ]

    @model_validator(mode="after")
    def _route_when_needed(self) -> Self:
        if self.kind == "route" and self.route is None:
            raise ValueError("kind is route, but there is no recording. Set forecast.route to a file.")
        return self
