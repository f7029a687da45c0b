"""The keywords that say what a policy sees and does."""

from typing import Literal

from pydantic import Field

from simulator.model.section import Section


class Interface(Section):
    """The observations and the actions. A policy must be driven with those that it was trained on."""

    actions: Literal["continuous", "discrete"] = "continuous"
    levels: int = Field(10, ge=1, le=1000)
    """For discrete actions: the engine's loads, in equal steps up to its full load."""
    gears: bool = False
    """Whether the action also names the gear."""
    preview_s: int = Field(0, ge=0, le=86_400)
    """How far ahead the forecast is shown."""
    preview_windows: int = Field(6, ge=1, le=600)
    """The preview is cut into this many equal windows, of at least a second each."""

    @property
    def windows(self) -> int:
        return min(self.preview_windows, self.preview_s)
