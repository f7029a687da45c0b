"""The solvers, a module or folder each, with `minimise(presolved, settings)` and the `ROWS` that it needs."""
