/* Vector primitives that only the partition kernel needs. */
#ifndef OMADRE_PARTITION_H
#define OMADRE_PARTITION_H

#include "vector.h"

/* source[columns[lane]] in each lane. Plain loads beat the gather instruction on many processors. */
PRIMITIVE vec pick(const double *source, const int32_t *columns) {
#define PAIR(i) source[columns[i]], source[columns[i + 1]]
#if LANES == 8
    return (vec){PAIR(0), PAIR(2), PAIR(4), PAIR(6)};
#elif LANES == 4
    return (vec){PAIR(0), PAIR(2)};
#else
    return (vec){PAIR(0)};
#endif
#undef PAIR
}

/* target[columns[lane]] += x[lane]. Columns may repeat. */
PRIMITIVE void add_at(double *target, const int32_t *columns, vec x) {
    for (int i = 0; i < LANES; i++) target[columns[i]] += x[i];
}

/* exp(x) to 1e-11, for x <= 0. It levels off where products of odds would soon be subnormal. */
PRIMITIVE vec odds_of(vec x) {
    typedef uint64_t vec_unsigned __attribute__((vector_size(8 * LANES)));
    const double to_integer = 0x1.8p52; /* Adding this leaves an integer in the low bits. */
    x = larger(x, splat(-100));
    vec shifted = x * 1.4426950408889634 + to_integer;
    vec r = x - (shifted - to_integer) * 0.6931471805599453, square = r * r;
    vec even = (square * 2.4859582509808927e-05 + 0.00138888540420665) * square + 0.04166666671901293;
    vec odd = (square * 0.00019899273919598312 + 0.008333298483829422) * square + 0.16666666718997208;
    vec p = (1 + r) + square * (0.5 + odd * r + even * square);
    return (vec)((vec_unsigned)p + ((vec_unsigned)shifted << 52));
}

/* log(x) to 1e-12, for positive normal x. */
PRIMITIVE vec logarithm(vec x) {
    typedef uint64_t vec_unsigned __attribute__((vector_size(8 * LANES)));
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    /* x = 2^octaves m, with m between the roots of 1/2 and 2. */
    vec_unsigned biased = ((vec_unsigned)x + (one - root_half)) >> 52;
    vec m = (vec)((vec_unsigned)x - (biased << 52) + one);
    vec octaves = (vec)(biased | 0x4330000000000000) - (0x1p52 + 1023);
    vec s = (m - 1) / (m + 1), square = s * s, series = splat(1.0 / 13);
    for (int power = 11; power > 0; power -= 2) series = series * square + 1.0 / power;
    return 2 * s * series + octaves * 0.6931471805599453;
}

#endif
