"""Whether a run's corrected fuel can stand beside another's."""

from collections.abc import Mapping
from typing import Any

# The correction has one fixed rate, good to a few percent. It may bridge this much SOC, and this share of
# the fuel burnt.
FAR_SOC, LARGE_CORRECTION = 0.05, 0.25


def is_far_from_target(summary: Mapping[str, Any]) -> bool:
    burnt, corrected = summary["fuel_l_per_100km"], summary["fuel_corrected_l_per_100km"]
    missed_soc = abs(summary["soc_final"] - summary["soc_target"])
    return missed_soc > FAR_SOC or abs(corrected - burnt) > LARGE_CORRECTION * burnt


def why_not_comparable(summary: Mapping[str, Any]) -> str | None:
    if summary["unmet_demand_s"]:
        return f"It left the demand unmet for {summary['unmet_demand_s']} s."
    if is_far_from_target(summary):
        return (
            f"It ends at SOC {summary['soc_final']:.3f}, too far from the target of "
            f"{summary['soc_target']:g} for its fuel to be corrected."
        )
    return None


def figure_text(summary: Mapping[str, Any], key: str, style: str, blank: str = "-") -> str:
    """A table's cell. It is blank where the figure is unknown, or would mislead."""
    value = summary.get(key)
    if value is None or (key == "fuel_corrected_l_per_100km" and why_not_comparable(summary)):
        return blank
    # A user's solver does not tell its iterations.
    return blank if key == "iterations_mean" and not value else format(value, style)
