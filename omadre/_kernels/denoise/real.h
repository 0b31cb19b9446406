/* Vector primitives that the denoiser needs in both precisions. */
#ifndef OMADRE_REAL_H
#define OMADRE_REAL_H

#include "lanes.h"

#ifdef SINGLE_PRECISION
typedef uint32_t vec_natural __attribute__((vector_size(sizeof(vec))));
#define ROUNDING 1e-6f  /* The relative error of a long sum. */
#define DIGITS 23
#else
typedef uint64_t vec_natural __attribute__((vector_size(sizeof(vec))));
#define ROUNDING 1e-13
#define DIGITS 52
#endif

/* source[columns[lane]] in each lane. Plain loads beat the gather instruction on many processors. */
PRIMITIVE vec pick(const real *source, const int32_t *columns) {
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

/* The first `count` numbers, and then zeros. */
PRIMITIVE vec load_some(const real *source, int64_t count) {
    vec x = {0};
    if (count >= LANES) return load(source);
    for (int i = 0; i < count; i++) x[i] = source[i];
    return x;
}

PRIMITIVE void fetch_early(const real *start, int vectors) {
    for (int i = 0; i < vectors * LANES; i += 64 / sizeof(real)) __builtin_prefetch(start + i);
}
PRIMITIVE int lowest_bit(int bits) { return __builtin_ctz(bits); }

/* Two chances in the bits of one number, in fixed point, each with a flag. */
#define HALF_BITS (4 * (int)sizeof(real))
#define FIXED_POINT splat(1LL << (DIGITS - HALF_BITS + 2))
#define FLAG ((vec_natural)splat(-0.0))
/* A flag is raised where its `mark` is zero. */
PRIMITIVE vec packed(vec first, vec second, vec first_mark, vec second_mark) {
    vec_natural high = (vec_natural)(first + FIXED_POINT) << HALF_BITS;
    vec_natural low = (vec_natural)(second + FIXED_POINT) ^ (vec_natural)FIXED_POINT;
    high |= (vec_natural)(first_mark == splat(0)) & FLAG;
    return (vec)(high | low | ((vec_natural)(second_mark == splat(0)) & FLAG >> HALF_BITS));
}
PRIMITIVE vec unpacked(vec pair, int which) {
    vec_natural bits = which ? (vec_natural)pair : (vec_natural)pair >> HALF_BITS;
    return (vec)((bits & ~FLAG >> HALF_BITS) | (vec_natural)FIXED_POINT) - FIXED_POINT;
}
PRIMITIVE vec unless_flagged(vec pair, int which, vec x) {
    return (vec)((vec_bits)x & ((vec_bits)((vec_natural)pair << which * HALF_BITS) >= 0));
}

#ifdef X86
PRIMITIVE vec square_root(vec x) { return X86(sqrt)(x); }
#else
PRIMITIVE vec square_root(vec x) {
    for (int i = 0; i < LANES; i++) x[i] = __builtin_sqrt(x[i]);
    return x;
}
#endif

/* exp(x) for x <= 0, to 1e-11 or 4e-6. It levels off before products of odds are subnormal. */
PRIMITIVE vec odds_of(vec x) {
    const real to_integer = 1.5 * (1LL << DIGITS); /* Adding this leaves an integer in the low bits. */
    x = larger(x, splat(DIGITS > 23 ? -100 : -30));
    vec shifted = x * (real)1.4426950408889634 + to_integer;
    vec r = x - (shifted - to_integer) * (real)0.6931471805599453, square = r * r;
#ifdef SINGLE_PRECISION
    vec rest = (0.5f + r * (1.0f / 6)) + square * (1.0f / 24 + r * (1.0f / 120));
#else
    vec even = (square * 2.4859582509808927e-05 + 0.00138888540420665) * square + 0.04166666671901293;
    vec odd = (square * 0.00019899273919598312 + 0.008333298483829422) * square + 0.16666666718997208;
    vec rest = 0.5 + odd * r + even * square;
#endif
    return (vec)((vec_natural)((1 + r) + square * rest) + ((vec_natural)shifted << DIGITS));
}

/* log(x) for positive normal x, to 1e-12 or 2e-6. */
PRIMITIVE vec logarithm(vec x) {
    const vec_natural one = (vec_natural)splat(1), root_half = (vec_natural)splat(0.7071067811865476);
    const vec integers = splat(1LL << DIGITS);
    /* x = 2^octaves m, with m between the roots of 1/2 and 2. */
    vec_natural biased = ((vec_natural)x + (one - root_half)) >> DIGITS;
    vec m = (vec)((vec_natural)x - (biased << DIGITS) + one);
    vec octaves = (vec)(biased | (vec_natural)integers) - (vec)(one >> DIGITS | (vec_natural)integers);
    const int highest = DIGITS > 23 ? 13 : 5;
    vec s = (m - 1) / (m + 1), square = s * s, series = splat(1.0 / highest);
    for (int power = highest - 2; power > 0; power -= 2) series = series * square + (real)1 / power;
    return 2 * s * series + octaves * (real)0.6931471805599453;
}

#endif
