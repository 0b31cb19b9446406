"""The denoiser's tuned constants. Variances are in units of the noise's."""

# The prior over partitions, before EM: the chance that a rectangle is not halved, and the
# variances of the change that a halving brings. The wide one grows as this power of the area.
STOP = 0.3
NARROW_SLAB = 2.0
WIDE_SLAB = 50.0
WIDE_SLAB_GROWTH = 0.3
# The ridge on a slope, in a field whose neighbours differ by no more than the noise.
SLOPE_RIDGE = 0.3
# The weight of the lattice on which the prior is learned, as one more member.
CHEAP_LATTICE_SHARE = 0.1

# By the number of axes: the sides of the large and the small cosine blocks, and how many blocks
# hold a cell along each axis.
COSINE_BLOCKS = {1: (128, 32, 4), 2: (16, 8, 4), 3: (8, 4, 2)}
# The pilot of the first shrinkage still holds noise, which a larger variance makes up for.
FIRST_WIENER_VARIANCE = 2.0

# Choosing the places of change points fits the noise too, which a probe cannot see.
CHANGE_POINT_FREEDOM = 1.5
# Against the best estimate, another must earn its weight by this many standard errors.
CAUTION = 0.25
