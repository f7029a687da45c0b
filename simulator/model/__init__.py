"""The vehicle, the trip and the scenario, as frozen objects that need no file."""
