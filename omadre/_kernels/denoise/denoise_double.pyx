"""The denoiser's kernels in double precision."""

include "kernels.pxi"
include "candidates/change_points.pxi"
