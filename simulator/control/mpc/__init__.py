"""Model predictive control: a planner for the engine and gears, and a convex problem for the split."""
