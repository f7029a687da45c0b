"""Engine and motor maps, from users' tables to checked grids."""
