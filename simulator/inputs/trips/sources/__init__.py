"""The tools and formats that record a trip in a way of their own."""
