"""Plain, slow twins of the kernels, which the tests hold them to."""
