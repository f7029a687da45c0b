"""The keys of a scenario's forecast section."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from simulator.model.recording import Recording
from simulator.model.section import Section
from simulator.support.errors import suggest
from simulator.support.user_code import names_code

KINDS = ("perfect", "noisy", "smoothed", "route", "history")
_KIND_OF_KEY = {
    **dict.fromkeys(("speed_error", "stop_error_s", "correlation_s", "growth_s"), "noisy"),
    "stretch_m": "smoothed",
    "route": "route",
    "trips": "history",
}


class ForecastSection(Section):
    """What the MPC is told about the road ahead."""

    kind: str = Field("perfect", examples=list(KINDS))
    """perfect, noisy, smoothed, route or history; or your own, as file.py:Name or module:Name."""
    length_error: float = Field(0, ge=-0.9, le=1)
    """The share by which the trip is said to be longer than it is; negative for shorter. ecms is told too."""
    speed_error: float = Field(0.15, ge=0, le=1)
    """For noisy: the standard deviation of the relative speed error, far ahead."""
    stop_error_s: float = Field(0, ge=0, le=600)
    """For noisy: the standard deviation of how early or late a stop is forecast, far ahead. Try 20."""
    correlation_s: float = Field(30, ge=1, le=10_000)
    """For noisy: how long an error lasts."""
    growth_s: float = Field(60, ge=1, le=10_000)
    """For noisy: the look-ahead at which the error has 63% of its full size."""
    stretch_m: float = Field(500, ge=20, le=100_000)
    """For smoothed: the length of each stretch."""
    route: Recording | None = None
    """For route: another recording of the same route."""
    trips: tuple[Recording, ...] = ()
    """For history: past recordings of the same route, from the same start. Files, folders or patterns."""

    def idle_key_notes(self) -> list[str]:
        """A note for each key that was changed but belongs to another kind of forecast."""
        return [
            f"forecast.{key} has no effect, as forecast.kind is {self.kind}. It is for {_KIND_OF_KEY[key]}."
            for key in self.model_dump(exclude_defaults=True)
            if _KIND_OF_KEY.get(key, self.kind) != self.kind
        ]

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, name: str) -> str:
        if names_code(name):
            return name
        if name.lower() not in KINDS:
            raise ValueError(f'there is no forecast named "{name}". {suggest(name, KINDS)}')
        return name.lower()

    @field_validator("route", mode="before")
    @classmethod
    def _one_recording(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError(
                "give one recording, not a list. For several, set forecast.kind to history and list them in "
                "forecast.trips."
            )
        return given

    @field_validator("trips", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str | dict) else given or ()

    @model_validator(mode="after")
    def _recordings_when_needed(self) -> Self:
        if self.kind == "route" and self.route is None:
            raise ValueError("kind is route, but there is no recording. Set forecast.route to a file.")
        if self.kind == "history" and not self.trips:
            raise ValueError(
                "kind is history, but there are no recordings. Set forecast.trips to a folder or files."
            )
        return self
