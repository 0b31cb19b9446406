"""Reproduce the paper's results and time the kernels: ``python -m omadre.bench --help``.

The command line is the interface. The modules behind it may change.
"""
