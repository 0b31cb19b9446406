"""The denoiser's tuned constants. benchmarks/tuning/denoiser.py searches over them.

Variances are in units of the noise's.
"""

# The prior over partitions, before EM: the chance that a rectangle is not halved, and the
# variances of the change that a halving brings. The wide one grows as this power of the area.
STOP = 0.3
NARROW_SLAB = 2.0
WIDE_SLAB = 50.0
WIDE_SLAB_GROWTH = 0.3
# The rounds of EM, by the number of axes.
EM_ROUNDS = {1: 3, 2: 1, 3: 1}
# The ridge on a slope, in a field whose neighbours differ by no more than the noise.
SLOPE_RIDGE = 0.3
# The weight of the lattice on which the prior is learned, as one more member.
CHEAP_LATTICE_SHARE = 0.1
# With so many observed cells, the cheap lattice shows the share that each basis deserves. One that
# is nowhere given LEAST_BASIS_SHARE gets no more members, if the window is NEARLY_WHOLE. The pilot
# goes PILOT_LEAN of the way from equal shares to these.
FEWEST_JUDGED_CELLS = 2**15
LEAST_BASIS_SHARE = 0.2
NEARLY_WHOLE = 0.95
PILOT_LEAN = 0.7

# By the number of axes: the sides of the large and the small cosine blocks, and how many blocks
# hold a cell along each axis.
COSINE_BLOCKS = {1: (128, 32, 4), 2: (16, 8, 4), 3: (8, 4, 2)}
# The pilot of the first shrinkage still holds noise, which a larger variance makes up for.
FIRST_WIENER_VARIANCE = 2.0

# Change points may cut a series into so many pieces, of which a segment spans a limited number.
FEWEST_PIECES = 256
CELLS_PER_PIECE = 6
LONGEST_SEGMENT = 256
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

# The log of the floor of a spectrum may be too low by this, over the root of its terms' number.
FLOOR_DOUBT = 6.0

# Blurs are offered at these multiples of the best width.
BLUR_FACTORS = (0.5, 1.0, 2.5)
# Within a rectangle of at least so many cells, a candidate must earn a step towards it by so
# many standard errors, and then gets this share of the best step. Freedom that it adds is
# charged in excess by LOCAL_DOUBT.
FEWEST_MIXED_CELLS = 1000
LOCAL_CAUTION = 2.3
LOCAL_STEP = 0.8
LOCAL_DOUBT = 0.25

# Standard errors are averaged over about so many cells. By the number of axes, they weigh the
# noise that passes, the signal that is shrunk, the distance from the pilot, and faint detail.
SPREAD_CELLS = 60
SPREAD_PARTS = {1: (1.3, 0.1, 0.3, 0.02), 2: (0.7, 1.2, 0.8, 0.55), 3: (0.6, 0.5, 1.2, 0.9)}
# For an online model, these shares count as error: of the square of half the difference between its
# sweeps, and of the residuals' variance beyond this multiple of the noise's.
SWEEP_SHARE = 0.5
MISSED_SHARE = 0.7
SWEEP_NOISE_MARGIN = 1.3

# Fits take correlated noise for white noise, with this power of its long-run variance.
LONG_RUN_POWER = 0.9
# The risk estimate takes the variance of any noise but white to be this much above its fit.
VARIANCE_DOUBT = 0.05
# Fits give transformed counts at least this variance, so that one count is never a spike.
LEAST_COUNT_VARIANCE = 0.2
# The local mean of counts is taken over about so many of them, and is at least this share of
# the whole field's. Sums of about COUNTS_IN_SUM are kept.
COUNTS_IN_REACH = 60
LEAST_LEVEL = 0.1
COUNTS_IN_SUM = 3000
# Before the logarithm, a value is raised to this share of those around it.
SPECKLE_FLOOR = 0.1

# The rest decide the kind of noise. Gains and costs are log likelihoods, for each of the patches'
# terms unless stated.

# Half the mean squared difference of neighbouring counts, over their mean.
POISSON_DISPERSION = (0.88, 1.3)
# What a term counts for, against a Gaussian one; and the log likelihood of a patch with an edge.
TERM_WORTH = 0.8
ANY_EDGE = -7.0
# A law of the level costs so much in all, and must then still gain so much.
LAW_COST = 6.0
LEAST_GAIN = 0.002
# A map's gain is discounted by a factor, and by a cost that depends on the number of axes.
MAP_DISCOUNT = 0.9
MAP_COST = {1: 0.016, 2: 0.009, 3: 0.009}
# Where a law or a map puts the most noise, the log of the coarse terms' power over the fine ones'
# must be under STEEPEST_NOISE, plus a credit for the chance beyond LEAST_PURITY that its patches
# hold noise alone. The log of the terms' power may scatter around that slope by MOST_RIPPLE.
STEEPEST_NOISE = 0.12
PURITY_CREDIT = 0.8
LEAST_PURITY = 0.35
MOST_RIPPLE = 0.17
# Nor may its σ exceed by this factor what the floor of the spectrum allows.
MOST_ABOVE_FLOOR = 1.15
# A map has about so many patches in a bin. Its finest scale has so many terms, and from one scale
# to the next its log variance drifts by about so much.
PATCHES_IN_BIN = 2
FEWEST_TERMS = 250
VARIANCE_DRIFT = 0.4
# Beside a step of more than this in its log variance, the variance may rise to UPWARD_LEAN times
# that of the fine detail in about so many cells.
VARIANCE_STEP = 0.5
UPWARD_LEAN = 1.5
CELLS_AROUND = 40

# By the number of axes: the factor by which correlated noise raises the variance of a box's mean,
# beyond which it is a smooth signal; and its share of the field's spread, beyond which it is all
# the signal that there is.
LONG_RUN_VARIANCE = {1: (2.4, 9.5), 2: (2.4, 17), 3: (2.4, 50)}
CORRELATED_STRENGTH = {1: (0.08, 0.72), 2: (0.08, 0.9), 3: (0.08, 0.9)}
# Or else, on a map, the means of boxes vary this many times as much as the noise makes them.
COARSE_SIGNAL = 2.0
# The power of noise levels off in the long waves, where that of clouds or terrain climbs further.
STEEPEST_CLIMB = {1: 2.2, 2: 2.0, 3: 1.45}
# The user is told of correlated noise that has this share, and marks that add up to less than this.
POSSIBLE_STRENGTH = 0.33
POSSIBLE_MARKS = 2.5
# The marks of texture add up, and any one of this size alone settles it: excess kurtosis; misfit
# of the log spectrum; the share of boxes that are too quiet; the least power in a cosine; one over
# the number of boxes that hold noise alone; and the share of those that do not.
MARKS_OF_TEXTURE = {
    1: (0.6, 0.3, 0.2, 0.8, 0.3, 1.0),
    2: (1.7, 0.35, 0.09, 0.44, 0.37, 2.2),
    3: (1.7, 0.35, 0.09, 0.44, 0.37, 2.2),
}

# A given σ is that of correlated noise if white noise could have no more than this share of it.
WHITE_SHARE = 0.8

# The side of a patch, which is at most 8; the step between groups; how far to look for their
# members; and how many each has, which is a multiple of 4.
SIMILAR_PATCHES = (6, 4, 16, 20)
# The ridge for each cell of a patch, and the penalty on the squared distance to a member.
SIMILAR_RIDGE = 0.95
SIMILAR_NEARNESS = 0.04
# Choosing the members fits the noise too, which a probe cannot see.
SIMILAR_FREEDOM = 1.05
