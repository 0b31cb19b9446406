"""Regions, and the errors within them."""
