"""Kernels for `omadre._online`."""
