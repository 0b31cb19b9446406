"""Exponential weights over whole models."""
