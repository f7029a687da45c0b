"""What every layer uses: errors, units, limits, array types, kernel decorators."""
