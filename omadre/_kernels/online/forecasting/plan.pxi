# What is the same for all the cells of a bank.

# omadre._online.forecasting.recipe.BankTuning says what each of these is.
cdef struct BankTuning:
    double rate
    double first_rate
    double first_count
    double diversity
    double diversity_count
    double taper
    double loss_window
    double loss_recency
    double error_window
    double recent_window
    double calm_ratio
    double cap
    double drift_recency
    double drift_count
    double drift_misfit
    double drift_reach
    double trust_window
    double trust_count
    double trust_cap
    double outlier
    double patience
    double step
    double edge_slack
    double warm_up
    double margin
    double trend_fit
    double trend_chance
    double least_factor
    double false_start
    double resolution
    double slope_cap
    double knot_discount


cdef struct Decomposition:
    double multiplies
    double covariates  # 1 if it takes their effect out of the data.
    double base_rate
    double shrinkage  # The cycles of evidence at which a pattern counts for half.


cdef struct Table:
    double period
    double first  # Its first row.
    double knots
    double per_knot  # 1 / knots
    double steps  # From one knot to the next, and at least 1.


# A frame's place in a table, between two rows.
cdef struct Phase:
    int64_t row
    int64_t next_row
    double share  # Of the next row.


# The rows of `filters`, which has a column for each filter.
cdef enum:
    LEVEL_RATE
    SLOPE_RATE
    LOG_DAMPING
    DRIFT_SHARE
    LOG_MEMORY
    ANOMALY_SHARE


# The rows of a decomposition's filter states.
cdef enum:
    LEVEL
    SLOPE
    ANOMALY


cdef enum:
    MOST_SLOTS = 256  # Of pending forecasts.
    MOST_BANDS = 32
    TABLED_LEADS = 64
    WIDEST = 8  # The filters fill whole vectors of this many lanes.


# What becomes of each filter's slope and anomaly over a lead.
cdef struct Fading:
    vec slope
    vec rise  # What the slope adds to the level on the way.
    vec anomaly


# omadre._online.quantiles.recipe.GrowthTuning says what each of these is.
cdef struct GrowthTuning:
    double wander
    double level
    double slope
    double disagreement
    double power
    double least_ratio
    double most


cdef struct Plan:
    BankTuning tuning
    PileRule pile_rule
    bint sizing  # Whether each forecast gets the size of error that is expected of it.
    SizeTuning size_tuning
    GrowthTuning growth_tuning
    int n_filters
    int n_vectors  # That hold them.
    int n_decompositions
    int n_additive  # These come first.
    int n_candidates  # Each filter on each decomposition.
    int n_tables
    int n_bands
    int n_slots
    const int64_t *slot_bands
    const double *filters
    const Fading *fadings  # (TABLED_LEADS, vectors), from a lead of 1.
    const Decomposition *decompositions
    const Table *tables
    const double *table_rates  # (decompositions, tables). Zero where one does without a table.
    const double *sharing  # (bands + 1, bands): how much each band counts at each lead 2^row.


# Room to work in. Each thread has its own.
cdef struct Scratch:
    double *weights
    double *candidates
    Fading *fading
    Phase *phases  # (slots, tables)
