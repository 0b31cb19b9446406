"""Dimensions, coordinates, regions and scores: the xarray layer."""
