/* The arithmetic of a mean expert's update and nothing else: full vectors, all in the nearest
   cache, no indexing, and no round waiting for the one before. */
#include "vector.h"

enum { VECTORS = 64 };

/* Returns the number of updates made. `sink` keeps the compiler from dropping them. */
int64_t arithmetic_only(int64_t rounds, double *sink) {
    vec weights[VECTORS], means[VECTORS], counts[VECTORS], sums = splat(0);
    for (int k = 0; k < VECTORS; k++) weights[k] = counts[k] = splat(1), means[k] = splat(*sink * k);
    for (int64_t round = 0; round < rounds; round++) {
        vec value = splat(round % 2 - 0.5), before = splat(0), after = before, mixed = before;
        for (int k = 0; k < VECTORS; k++) {
            /* The steps of paper_likelihood, with numbers that keep it near 1. */
            vec guess = clip(means[k], 1), scaled = value - guess * 1e-9;
            vec y = scaled * scaled - 0.25, square = y * y, p = (y + 2) * y + 3;
            p = p * (square + 4) - 10;
            p = p * (square + 3) - 2;
            vec likelihood = p * (square + 0.25);
            counts[k] += 1;
            means[k] += (value - means[k]) / counts[k];
            before += weights[k];
            mixed += weights[k] * guess;
            after += weights[k] * likelihood;
            weights[k] *= likelihood * (1 + 1e-9);
        }
        sums += before + after + mixed;
    }
    *sink = lane(across(sums), 0);
    return rounds * VECTORS * LANES;
}
