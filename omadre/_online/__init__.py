"""The online algorithms, on plain arrays: each cell or frame from those before it."""
