"""The car on its trip, a second at a time."""
