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

# White noise that was found may be texture. Less of it is removed as the degrees of freedom a
# cell near GRAINY_FREEDOM, if it is as strong as STRONG_GRAIN of the field's spread; and as their
# product with that strength, over the share of patches that agree, nears UNSUPPORTED.
GRAINY_FREEDOM = 0.62
STRONG_GRAIN = 0.07
UNSUPPORTED = 2.5

# Fits take correlated noise for white noise, with this power of its long-run variance.
LONG_RUN_POWER = 0.9
# Fits give transformed counts at least this variance, so that one count is never a spike.
LEAST_COUNT_VARIANCE = 0.15
# The local mean of counts is taken over about so many of them, and is at least this share of
# the whole field's.
COUNTS_IN_REACH = 20
LEAST_LEVEL = 0.1
# Before the logarithm, a value is raised to this share of those around it.
SPECKLE_FLOOR = 0.1
