"""The fuel economy tests of the US EPA, and fitting a vehicle to their results."""
