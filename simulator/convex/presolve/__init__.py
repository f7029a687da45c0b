"""Presolve: from a problem to the smaller one that solvers see, and from their answer back."""
