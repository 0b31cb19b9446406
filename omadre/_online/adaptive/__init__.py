"""The default online model, which tunes itself."""
