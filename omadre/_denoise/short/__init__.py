"""The route for short series, on which every step takes a whole batch of them at once."""
