# What a bank keeps for each cell. All is doubles, so Python can hold, copy and save it as arrays.

cdef struct Record:
    double count  # Of values.
    double age    # Frames since the last of them.
    double span   # Frames from the first of them to the last, both included.
    # The filters work on (value - origin) / unit. The unit is 1 until `scaled`.
    double origin
    double unit
    double scaled
    double first_change
    double latest
    Pile low
    Pile high
    double negative  # 1 once a value has been, which ends the multiplicative candidates.
    double surprises  # How many errors in a row have been outliers.
    double surprise   # The last error, if it was far out,
    double expected   # and the forecast that made it.
    double last_rise  # The span at the last step up, whether or not it was an edge of a season,
    double last_fall  # and at the last step down.
    double calm       # How many changes in a row have been tiny beside the range.
    double mean_time
    double time_variance
    ErrorSize usual


# The seasonally adjusted series of one decomposition.
cdef struct Adjusted:
    double base  # The slow level that its cycles are measured from.
    double mean
    double variance
    double covariance  # With time.
    double drift
    double misfit  # The share of the variance that a straight line leaves.


# A forecast that waits for its value.
cdef struct Pending:
    double lead  # From the cell's last value. Zero where there is no forecast.
    double mixture
    double issued
    double covariate_weight  # That of the candidates which take the covariates' effect.
    double departure  # Of the regression from the mixture, at the frame when it was made.
    double trust_row
    double growth  # The error that is expected, over that at the first lead,
    double size    # and in the data's units. Both are zero unless sizes are wanted.


cdef struct Band:
    double count
    double strength  # What a unit of mean loss takes from a log weight.
    double square    # The mean square error of the mixture,
    double recent    # and the same over a few errors.


# Sums for the least-squares share of the regression's departure.
cdef struct Trust:
    double product
    double square


WIDTHS = {
    "record": sizeof(Record) // sizeof(double),
    "adjusted": sizeof(Adjusted) // sizeof(double),
    "pending": sizeof(Pending) // sizeof(double),
    "band": sizeof(Band) // sizeof(double),
    "trust": sizeof(Trust) // sizeof(double),
}


# One cell's part of each array.
cdef struct Cell:
    Record *record
    Adjusted *adjusted
    double *states  # (decompositions, 3, filters)
    double *knots   # (rows, 1 + decompositions): the visits, and each decomposition's value.
    double *totals  # (tables, decompositions): the sums of those values.
    Pending *pending
    double *candidates  # (pending, candidates)
    Band *bands
    double *losses  # (bands, candidates)
    Trust *trust    # For each band, and last for the next frame of a cell in a gap.
    const double *log_priors  # (bands + 1, candidates)
    const double *prior_trust


cdef inline int n_awake(const Plan *plan, const Cell *cell) noexcept nogil:
    return plan.n_additive if cell.record.negative else plan.n_decompositions


cdef inline int band_of(const Plan *plan, double lead) noexcept nogil:
    return min(highest_bit(<int64_t>lead), plan.n_bands - 1)


cdef inline double standard(const Record *record, double raw) noexcept nogil:
    return min(max(raw / record.unit, -1e100), 1e100)
