"""Quantiles of the coming value, from sleeping experts that follow any model's errors."""
