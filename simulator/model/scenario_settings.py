"""The keys of a scenario file, their ranges, and the checks that need no other file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from simulator.convex.registry import SOLVERS
from simulator.model.section import Section
from simulator.support.errors import suggest
from simulator.support.limits import MAX_REPEATS

# The range is checked below, where the message can be more helpful; this tells editors of it.
Fraction = Annotated[float, Field(json_schema_extra={"minimum": 0, "maximum": 1})]


class Recording(Section):
    """A bundled cycle or a logged trip."""

    source: str
    """A bundled name, or a path relative to this file."""
    speed_unit: Literal["kmh", "mph", "mps"] | None = None
    """Needed only when the file does not say."""
    grade_unit: Literal["ratio", "percent", "degrees"] | None = None
    """Needed only when the file does not say."""
    time_unit: Literal["s", "ms", "min", "h"] | None = None
    """Needed only when the file does not say."""
    speed_column: str | None = None
    """Needed only when the file has several that could be meant."""
    time_column: str | None = None
    """Needed only when the file has several that could be meant."""
    repeat: int = Field(1, ge=1, le=MAX_REPEATS)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"source": given} if isinstance(given, str) else given


class Soc(Section):
    """State of charge, as fractions of the battery's capacity."""

    initial: Fraction = 0.9
    min: Fraction = 0.2
    max: Fraction = 0.95
    final: Fraction | None = None
    """The least SOC to arrive with; `min` if left out."""

    @property
    def target(self) -> float:
        return self.min if self.final is None else self.final

    @field_validator("*")
    @classmethod
    def _is_fraction(cls, soc: float | None) -> float | None:
        if soc is not None and not 0 <= soc <= 1:
            cure = f"For {soc:g}%, write {soc / 100:g}." if 1 < soc <= 100 else "Write it like 0.9."
            raise ValueError(f"it is {soc:g}, but SOC is a fraction from 0 to 1. {cure}")
        return soc

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g}). Swap or widen them.")
        if not self.min <= self.target <= self.max:
            raise ValueError(
                f"final ({self.target:g}) must lie from min ({self.min:g}) to max ({self.max:g})."
            )
        return self


class ControllerSection(Section):
    """Who decides when the engine runs and how power is split."""

    kind: str = "mpc"
    """mpc, cdcs, ecms or dp."""
    solver: str = "costate"
    """For mpc: costate, interior_point, admm or cvxpy."""
    tuning: Literal["default", "paper"] = "default"
    """For interior_point and admm: `paper` uses the paper's constants."""
    engine: Literal["priced", "threshold", "always"] = "priced"
    """For mpc: how the engine is scheduled."""
    threshold_kw: float = Field(10, ge=0, le=1000)
    """For `engine: threshold`: the demand above which the engine runs."""
    horizon_s: int | None = Field(None, ge=1)
    """For mpc: null looks to the end of the trip; a number looks that far ahead."""
    replan_every_s: int | None = Field(None, ge=1)
    """For mpc: seconds between solves. Null means 1, or 60 for cvxpy."""
    merge_beyond_s: int | None = Field(7200, ge=3600)
    """For mpc: further ahead than this, each minute is one step of the problem. Null merges nothing."""
    min_on_s: int = Field(1, ge=1, le=60)
    """The least time that the engine runs."""
    min_off_s: int = Field(1, ge=1, le=60)
    """The least time that the engine rests, unless the demand cannot be met without it."""
    grid_points: int = Field(16_000, ge=200, le=100_000)
    """For dp: SOC levels in its grid."""

    @field_validator("kind")
    @classmethod
    def _lower_case(cls, name: str) -> str:
        return name.lower()

    @field_validator("solver")
    @classmethod
    def _known_solver(cls, name: str) -> str:
        if name.lower() not in SOLVERS:
            raise ValueError(f'there is no solver named "{name}". {suggest(name, SOLVERS)}')
        return name.lower()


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


class ScenarioFile(Section):
    """One trip of one vehicle under one controller."""

    format_version: int = Field(1, ge=1, le=1)
    name: str | None = None
    description: str | None = None
    vehicle: Any = "compact_phev"
    """A bundled name, a path relative to this file, or the keys of a vehicle file."""
    cycle: Recording | tuple[Recording, ...]
    """A name, a path or a section; or a list of these, driven in turn."""
    soc: Soc = Soc()
    controller: ControllerSection = ControllerSection()
    forecast: ForecastSection = ForecastSection()
    cold_start: bool = False
    """Whether the engine starts cold and burns extra fuel until it is warm."""
    seed: int = Field(0, ge=0)
    """Seeds the noisy forecast."""
