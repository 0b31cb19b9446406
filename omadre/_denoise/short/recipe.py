"""The tuned constants of the route for short series.

`benchmarks/tuning/denoiser.py short` searches over them.
Series have unit variance here. Costs, credits, margins and bars are in units of log posterior.
"""

# The lengths that take this route. The cost of the segments grows with the square of the length.
FEWEST_VALUES = 6
LONGEST = 1000

# The prior grows as this power of the noise's variance.
NOISE_PULL = 0.25
# Log-normal priors, as a median and the width of the logarithm: of the autoregression's frequency
# times the root of the length, and its damping ratio; of the power by which harmonics weaken, and
# their rate of change times the length.
FREQUENCY = (1.0, 1.5)
DAMPING = (0.7, 1.5)
DECAY = (2.0, 0.8)
DRIFT = (0.3, 3.5)
# In radians a step. A faster autoregression would pass for noise.
MOST_FREQUENCY = 1.5

# The search's trials: of the first trend, of a new structure, and after new events.
FIRST_TRIALS = 6
TRIALS = 22
EVENT_TRIALS = 9
# A column is left alone once it promises less than this; or at once, if a stride changes less.
TOLERANCE = 0.05
FLATNESS = 0.03
# A fit is dropped once it is so far behind the best: before its search, and after.
FIRST_MARGIN = 12.0
MARGIN = 5.0

# The costs of a season, and of each harmonic. So many more harmonics are offered than show.
SEASON_COST = 0.7
HARMONIC_COST = 0.6
SPARE_HARMONICS = 1
# Further harmonics are added later only for so much gain.
ENRICHING_COST = 2.0
# A length that nobody named costs this share of log(length × period) if it is whole, and else
# log(length) and this much more.
WHOLE_COST = 0.5
FRACTION_COST = 1.5
# The periodogram must promise so much for a first and for a second season to be tried. It
# understates the first, much of which the trend has followed.
SEASON_BARS = (-2.5, 2.5)
# An autoregression that is this near the lead is also tried with a season.
LATE_MARGIN = 1.0
# A seasonal model is also tried with an autoregression if, over the whole series, its level
# wanders by more than this multiple of the noise's variance.
RESTLESS = 3.0

# A spike or a jump costs log(length), and so much more. They are sought in so many rounds.
EVENT_COST = 1.5
EVENT_ROUNDS = 3

# Segments are not tried beside a season whose first harmonic has this variance, which recurs so
# often, drifts by less than this over the series, and has at most so many harmonics.
CLEAR_SEASON = (0.15, 5, 3.0, 4)
# Before EM, a segment has about so many cells, and these shares have at least each degree. Over a
# segment's length, its slope and its curvature have these variances.
SEGMENT_CELLS = 100.0
DEGREE_SHARES = (1.0, 0.6, 0.3)
SHAPE_VARIANCES = (4.0, 30.0)
# What those count for in EM, as numbers of segments.
PRIOR_SEGMENTS = 0.25
PRIOR_SHAPES = 0.3
# EM starts from the structural models' noise, kept within these multiples of the roughness.
NOISE_GUESS = (0.8, 1.6)
SEGMENT_ROUNDS = 3
# It ends early for a series whose segments are behind by MARGIN, and this much for each value.
SEGMENT_MARGIN = 0.07
# Or once the logs of the noise's variance and of the number of segments move by less than these.
SETTLED = (0.1, 0.5)
# EM fits the noise too. So each segment costs this much, and its freedom counts this many times.
SEGMENT_COST = 0.3
SEGMENT_FREEDOM = 1.25
# The start of a segment is given up once it is this unlikely.
LEAST_CHANCE = 1e-4

# The log odds of the segments against the structural models are tempered by this factor. In a gap
# they are capped, lessened, and moved by this share of the log of the ratio of the two variances.
TEMPER = 0.45
GAP_CAP = 1.5
GAP_COST = 1.5
SURENESS = 0.7
# A fill moves this share of the way to the straight line, and less as the square of the line's
# distance nears this multiple of the fill's variance.
LINE_SHARE = 0.3
LINE_REACH = 1.5
# This share of the noise is left in, times the square of the fit's degrees of freedom per value.
GRAIN = 0.8
# The white part may exceed a given variance by this share, over the root of the number of values.
GIVEN_DOUBT = 2.0

# Variances are widened by these factors at observed cells and in gaps. In a gap they also follow
# the surprises within about so many cells, to which the expected size adds this share of weight.
SPREAD_MARGIN = 1.2
GAP_MARGIN = 1.25
LOUDNESS_WIDTH = 8.0
LOUDNESS_PRIOR = 0.3
# The quantiles are those of Student's t, with so many degrees of freedom, and this share of the
# residuals' more.
LEAST_FREEDOM = 3.0
FREEDOM_SHARE = 0.5

# From so many values on, a series is declined as uneven if its quieter patches have less than this
# share of the noise's variance, or if the log of its patches' mean variance exceeds the mean of
# their logs by this much more than chance allows.
FEWEST_UNEVEN = 100
QUIET_SHARE = 0.08
UNEVENNESS = 0.45
# It is not declined if its fit has so many degrees of freedom a value, and so removes little.
UNEVEN_FREEDOM = 0.5
# From this length on, correlated noise is looked for, if values four steps apart differ by so many
# times the mean square of neighbours.
FEWEST_CORRELATED = 400
LEAST_MEMORY = 1.3
# The log of a series' roughness may be too low by this, over the root of its length.
ROUGHNESS_DOUBT = 4.0
# A series with this share of its values at one extreme is left to the general pipeline.
PILED_SHARE = 0.25
