"""The planner for a forecast that may be wrong: a costate by distance, and starts by likely futures."""
