"""From what a user asks for, by flags or in Python, to a loaded scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from simulator.inputs.config.own_code import CODE_KEYS, named_code
from simulator.inputs.config.scenario import load_scenario
from simulator.model.scenario import Scenario

requested = load_scenario


def with_code(scenario: Scenario, **given: Any) -> Scenario:
    """The same scenario with another `controller` or `solver`: one of our names, or the user's own."""
    for role, each in given.items():
        name, own = named_code(role, each, Path.cwd())
        section, key = CODE_KEYS[role].split(".")
        scenario = replace(
            scenario.changed(**{section: {key: name}}), own=scenario.own._replace(**{role: own})
        )
    return scenario
