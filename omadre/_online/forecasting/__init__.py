"""Forecasts at any lead, by a bank of exponential-smoothing filters beside the regressions."""
