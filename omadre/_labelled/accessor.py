"""The `da.omadre` accessor."""
