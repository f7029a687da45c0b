"""Another name for `load_scenario`."""

from simulator.inputs.config.scenario import load_scenario

requested = load_scenario
