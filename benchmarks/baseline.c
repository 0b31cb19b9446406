/* The paper's algorithm as a plain scalar loop: one table, libm's exp, Sherman-Morrison. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    int levels;
    int64_t intervals, first[64];
} Axis;

static Axis dyadic_axis(int64_t side) {
    Axis axis = {0};
    for (int64_t blocks = side;; blocks = (blocks + 1) / 2) {
        axis.first[axis.levels++] = axis.intervals;
        axis.intervals += blocks;
        if (blocks == 1) return axis;
    }
}

static inline double truncate_to(double bound, double x) {
    return x < -bound ? -bound : x > bound ? bound : x;
}

/* A record is the weight, the count, and then a sum; or n coefficients and an n x n inverse. */
static inline double mean_step(double *record, double value) {
    double guess = record[1] > 0 ? record[2] / record[1] : 0;
    record[2] += value;
    return guess;
}

static inline double ridge_step(double *record, int n, const double *terms, double value) {
    double *coefficients = record + 2, *inverse = coefficients + n, gain[n];
    double fit = 0, denominator = 1;
    for (int row = 0; row < n; row++) {
        double sum = 0;
        if (record[1] == 0) inverse[row * n + row] = 1;
        for (int column = 0; column < n; column++) sum += inverse[row * n + column] * terms[column];
        gain[row] = sum;
        denominator += sum * terms[row];
        fit += coefficients[row] * terms[row];
    }
    double share = 1 / denominator;
    for (int row = 0; row < n; row++) {
        double step = gain[row] * share;
        coefficients[row] += step * (value - fit);
        for (int column = 0; column < n; column++) inverse[row * n + column] -= step * gain[column];
    }
    return fit * share;
}

/* `sides` has three entries. `terms` has n for each cell, and n == 0 means running means. */
void baseline(const int64_t *sides, const int64_t *order, const double *values, double truncation,
              int n, const double *terms, double *predictions) {
    Axis z = dyadic_axis(sides[0]), y = dyadic_axis(sides[1]), x = dyadic_axis(sides[2]);
    size_t width = n ? 2 + n + n * n : 3;
    double *table = calloc(z.intervals * y.intervals * x.intervals, width * sizeof(double));
    double *awake[z.levels * y.levels * x.levels];
    double rate = 0.125 / (truncation * truncation);

    for (int64_t round = 0; round < sides[0] * sides[1] * sides[2]; round++) {
        int64_t cell = order[round], line = cell / sides[2];
        int64_t at_z = line / sides[1], at_y = line % sides[1], at_x = cell % sides[2];
        double value = values[cell], truncated = truncate_to(truncation, value);
        double total = 0, remaining = 0, weighted = 0;
        int n_awake = 0;
        for (int lz = 0; lz < z.levels; lz++) {
            for (int ly = 0; ly < y.levels; ly++) {
                int64_t strip = (z.first[lz] + (at_z >> lz)) * y.intervals + y.first[ly] + (at_y >> ly);
                for (int lx = 0; lx < x.levels; lx++) {
                    double *record = table + width * (strip * x.intervals + x.first[lx] + (at_x >> lx));
                    double guess = n ? ridge_step(record, n, terms + cell * n, value)
                                     : mean_step(record, value);
                    record[1] += 1;
                    if (record[1] == 1) {
                        record[0] = 1;
                        continue;
                    }
                    guess = truncate_to(truncation, guess);
                    total += record[0];
                    weighted += record[0] * guess;
                    record[0] *= exp(-rate * (guess - truncated) * (guess - truncated));
                    remaining += record[0];
                    awake[n_awake++] = record;
                }
            }
        }
        predictions[cell] = n_awake ? weighted / total : 0;
        double refund = total / remaining;
        while (n_awake--) awake[n_awake][0] *= refund;
    }
    free(table);
}
