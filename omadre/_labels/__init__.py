"""Containers, coordinates and units."""
