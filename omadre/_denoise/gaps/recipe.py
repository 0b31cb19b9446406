"""The tuned constants of gap filling. benchmarks/tuning/denoiser.py searches over them."""

import math

# Covariances have ranges in this ratio, up to this share of the grid's side, and are stretched
# by this factor along the rows, the columns and the diagonals.
RANGE_RATIO = 3.0
LONGEST_RANGE = 1.0
STRETCH = 2.5
# The fit to the variogram: its rounds and their stride; the most cells that any lag is credited
# with; and the share of the cells within a lag whose differences count as one.
VARIOGRAM_ROUNDS = 80
OVERRELAXATION = 1.8
VARIOGRAM_TRUST = 1000.0
LAG_OVERLAP = 0.1

# Kriging takes place on a torus, whose sides exceed the grid's by this share. A narrow strip lets
# opposite edges pull on each other.
PICTURE_PADDING = 0.5
STACK_PADDING = 0.2
# Conjugate gradient steps on the finest level. A trial takes a share of them.
PICTURE_STEPS = 16
STACK_STEPS = 10
FOLDED_STEPS = 4
TRIAL_STEP_SHARE = 0.5
# A level with half the cells takes this many times the steps.
STEP_GROWTH = 1.2
MOST_STEPS = 30
# How much the preconditioner makes of the data's hold on each wave: at first, and in this last
# share of the steps.
ANCHORINGS = (0.001, 0.1)
FINISHING_SHARE = 0.25
AUTOREGRESSION_ORDER = 32

# Probabilistic PCA: the most modes, the extra noise that stands for their own error, and the
# weight of a kriged cell against an observed one.
MODES = 24
MODE_DOUBT = 0.5
KRIGED_WEIGHT = 0.3
# The spreads of neighbouring cells are blurred over this many cells.
SPREAD_BLUR = 0.7

# Local mean cycles forget over these numbers of cycles. They are weighted by how they foretell
# the changes over these lags, of which a first and a further season must explain these shares.
CYCLE_MEMORIES = (1.5, 8.0, math.inf)
CYCLE_LAGS = (1, 3, 9)
SEASON_GAINS = (0.003, 0.03)
# A shorter series gains nothing from being folded, which would take a third of its time.
FEWEST_FOLDED_CELLS = 400
# For a series in units of each phase's spread: the cycles over which the level and the spread are
# taken, and the least variance of a phase over the mean of all.
LEVEL_CYCLES = 4
SPREAD_MEMORY = 16.0
LEAST_PHASE_VARIANCE = 0.005

# Cosine shrinkage goes down these thresholds.
THRESHOLDS = (8, 4, 2, 2, 1, 1)

# A trial holds out about this share of the observed cells. Up to each size, there are so many.
HELD_SHARE = 0.2
TRIALS = {1000: 3, 5000: 2}
# A held-out cell counts as its depth to minus this power. Evidence is in such units.
REDUNDANCY = 1.0
# Weights are learned at depths in this ratio. Each borrows this much from the one before.
DEPTH_RATIO = 3.0
DEPTH_POOLING = 30.0
# The prior weights of the candidates that do not have 1, and what the prior counts for.
PRIOR_WEIGHTS = {"line": 2.0, "partitions": 0.5, "inpainting": 0.5}
PRIOR_EVIDENCE = 5.0
LEAST_RIDGE = 0.005
# A place borrows this much from the errors of its whole depth, and this much from their weights.
PLACE_POOLING = 300.0
PLACE_PRIOR_EVIDENCE = 10.0
EVIDENCE_PER_NODE = 200
MOST_NODES = 32

# The log of the spread rises by these slopes with a rung of depth and with another sign, unless
# the trials have more evidence than this.
PRIOR_SLOPES = (0.35, 0.1)
SPREAD_PRIOR_EVIDENCE = 100.0
DISAGREEMENT_FLOOR = 0.1
# With this much evidence, the errors' own quantiles count as much as a logistic law's.
TAIL_EVIDENCE = 2000.0
# Quantiles are widened by the first factor, plus the second over the root of the evidence.
LEAST_MARGIN = 1.08
SPREAD_MARGIN = 1.5
