"""Scenario and vehicle files: YAML, layers of changes, and checking."""
