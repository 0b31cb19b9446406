"""Kernels for `omadre._denoise`."""
