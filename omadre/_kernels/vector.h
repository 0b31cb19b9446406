/* Primitives on vectors of doubles, beyond those of lanes.h. */
#ifndef OMADRE_VECTOR_H
#define OMADRE_VECTOR_H

#include "lanes.h"

typedef uint64_t vec_unsigned __attribute__((vector_size(8 * LANES), aligned(8)));

PRIMITIVE vec clip(vec x, double bound) { return smaller(larger(x, splat(-bound)), splat(bound)); }

/* a * b + c. Left alone, the compiler would choose which product of a sum to fuse, and two copies
   of one loop could round differently. */
PRIMITIVE vec multiply_add(vec a, vec b, vec c) {
#if LANES > 2
    return X86(fmadd)(a, b, c);
#elif defined(__FP_FAST_FMA)
    return (vec){__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
#else
    return a * b + c;
#endif
}

/* The doubles that lie `bytes` apart. */
PRIMITIVE vec load_strided(const double *source, int64_t bytes) {
    vec x = {0};
    for (int i = 0; i < LANES; i++) x[i] = *(const double *)((const char *)source + i * bytes);
    return x;
}

/* The sums of the lanes of three vectors, in fewer steps than three calls of across(). */
PRIMITIVE void across_three(vec a, vec b, vec c, double *sums) {
#if LANES == 8
    vec ab = _mm512_unpacklo_pd(a, b) + _mm512_unpackhi_pd(a, b);
    c += _mm512_permute_pd(c, 0x55);
    vec all = _mm512_shuffle_f64x2(ab, c, 0x44) + _mm512_shuffle_f64x2(ab, c, 0xee);
    all += _mm512_permutex_pd(all, 0x4e);
    sums[0] = all[0], sums[1] = all[1], sums[2] = all[4];
#else
    sums[0] = across(a)[0], sums[1] = across(b)[0], sums[2] = across(c)[0];
#endif
}

/* 0, 1, ... period - 1, and then again. The period is a power of two. */
PRIMITIVE vec lane_numbers(int period) {
    vec numbers = {0};
    for (int i = 0; i < LANES; i++) numbers[i] = i & (period - 1);
    return numbers;
}

/* Each lane gets the value from `steps` lanes before it, a power of two, or else `fill`, whose
   lanes are equal. */
PRIMITIVE vec delayed(vec x, int steps, vec fill) {
#if LANES == 8
    return _mm512_permutex2var_pd(fill, _mm512_setr_epi64(8, 9, 10, 11, 12, 13, 14, 15) - steps, x);
#elif LANES == 4
    vec by_two = _mm256_insertf128_pd(fill, _mm256_castpd256_pd128(x), 1);
    return steps == 2 ? by_two : (vec)_mm256_shuffle_pd(by_two, x, 5);
#else
    for (int i = steps; i < LANES; i++) fill[i] = x[i - steps];
    return fill;
#endif
}

/* One bit for each lane that is zero. */
PRIMITIVE int zero_lanes(vec x) {
#if LANES == 8
    return _mm512_cmp_pd_mask(x, splat(0), _CMP_EQ_OQ);
#elif defined(X86)
    return X86(movemask)((vec)(x == splat(0)));
#else
    return (x[0] == 0) | (x[1] == 0) << 1;
#endif
}
PRIMITIVE int any_zero(vec x) { return zero_lanes(x) != 0; }
PRIMITIVE int all_zero(vec x) { return zero_lanes(x) == (1 << LANES) - 1; }

/* Replaces `count` vectors by their exp(x), to 1e-15, with x clipped to +-700. libm's exp does not
   vectorise without fast-math. Each step waits for the last, so up to 4 in step cost little more
   than one. */
PRIMITIVE void exponentials(vec *x, int count) {
    const double to_integer = 0x1.8p52; /* Adding this leaves an integer in the low bits. */
    vec shifted[4], r[4], p[4];
#define EACH(step) for (int i = 0; i < count; i++) step
#define HORNER(coefficient) EACH(p[i] = p[i] * r[i] + coefficient)
    EACH(r[i] = clip(x[i], 700));
    EACH(shifted[i] = r[i] * 1.4426950408889634 + to_integer);
    EACH(r[i] -= (shifted[i] - to_integer) * 6.93147180369123816490e-01);
    EACH(r[i] -= (shifted[i] - to_integer) * 1.90821492927058770002e-10);
    EACH(p[i] = r[i] * 2.510520637395701e-08 + 2.7626357241447223e-07);
    HORNER(2.7557255425746435e-06);
    HORNER(2.4801504346997686e-05);
    HORNER(0.00019841269874800493);
    HORNER(0.0013888888932488599);
    HORNER(0.008333333333326141);
    HORNER(0.04166666666657314);
    HORNER(0.1666666666666667);
    HORNER(0.5000000000000006);
    HORNER(1.0);
    HORNER(1.0);
    EACH(x[i] = (vec)((vec_unsigned)p[i] + ((vec_unsigned)shifted[i] << 52)));
#undef HORNER
#undef EACH
}

PRIMITIVE vec exponential(vec x) {
    exponentials(&x, 1);
    return x;
}

#if LANES == 4
PRIMITIVE void gather_pair(vec *columns, const double **rows, int64_t c) {
    vec even = _mm256_loadu2_m128d(rows[2] + c, rows[0] + c);
    vec odd = _mm256_loadu2_m128d(rows[3] + c, rows[1] + c);
    columns[c] = _mm256_unpacklo_pd(even, odd), columns[c + 1] = _mm256_unpackhi_pd(even, odd);
}

PRIMITIVE void gather_block(vec *columns, const double **rows, int64_t first) {
    gather_pair(columns, rows, first), gather_pair(columns, rows, first + 2);
}

PRIMITIVE void scatter_pair(const vec *columns, double **rows, int64_t c) {
    vec even = _mm256_unpacklo_pd(columns[c], columns[c + 1]);
    vec odd = _mm256_unpackhi_pd(columns[c], columns[c + 1]);
    _mm256_storeu2_m128d(rows[2] + c, rows[0] + c, even);
    _mm256_storeu2_m128d(rows[3] + c, rows[1] + c, odd);
}

PRIMITIVE void scatter_block(const vec *columns, double **rows, int64_t first) {
    const double *lanes = (const double *)(columns + first);
    for (int i = 0; i < 4; i += 2) {
        vec even = _mm256_loadu2_m128d(lanes + 8 + i, lanes + i);
        vec odd = _mm256_loadu2_m128d(lanes + 12 + i, lanes + 4 + i);
        store(rows[i] + first, _mm256_unpacklo_pd(even, odd));
        store(rows[i + 1] + first, _mm256_unpackhi_pd(even, odd));
    }
}
#endif

/* Transposes `width` doubles of the LANES rows at table + offsets[lane] into `width` vectors. */
PRIMITIVE void gather_rows(vec *columns, const double *table, const int64_t *offsets, int width) {
#if LANES == 8
    for (int c = 0; c < width; c += 4) {
        __mmask8 used = width - c >= 4 ? 15 : (1 << (width - c)) - 1;
#define ROW(i) _mm256_maskz_loadu_pd(used, table + offsets[i] + c)
#define PAIR(i, j) _mm512_insertf64x4(_mm512_castpd256_pd512(ROW(i)), ROW(j), 1)
        vec a = PAIR(0, 2), b = PAIR(1, 3), d = PAIR(4, 6), e = PAIR(5, 7);
#undef PAIR
#undef ROW
        vec even_low = _mm512_unpacklo_pd(a, b), even_high = _mm512_unpacklo_pd(d, e);
        vec odd_low = _mm512_unpackhi_pd(a, b), odd_high = _mm512_unpackhi_pd(d, e);
        columns[c] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
        if (c + 1 < width) columns[c + 1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
        if (c + 2 < width) columns[c + 2] = _mm512_shuffle_f64x2(even_low, even_high, 0xdd);
        if (c + 3 < width) columns[c + 3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xdd);
    }
#else
    const double *rows[LANES];
    for (int i = 0; i < LANES; i++) rows[i] = table + offsets[i];
#if LANES == 4
    if (width >= 4) { /* The last block of four may overlap the one before. */
        for (int64_t c = 0; c < width - 4; c += 4) gather_block(columns, rows, c);
        gather_block(columns, rows, width - 4);
        return;
    }
    if (width >= 2) gather_pair(columns, rows, width - 2), width -= 2;
#endif
    for (int c = 0; c < width; c++) {
        vec column = {0};
        for (int i = 0; i < LANES; i++) column[i] = rows[i][c];
        columns[c] = column;
    }
#endif
}

/* The inverse of gather_rows. */
PRIMITIVE void scatter_rows(const vec *columns, double *table, const int64_t *offsets, int width) {
#if LANES == 8
    const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11);
    const __m512i high = _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15);
    for (int c = 0; c < width; c += 4) {
        __mmask8 used = width - c >= 4 ? 15 : (1 << (width - c)) - 1;
#define COLUMN(k) columns[c + k < width ? c + k : c]
        vec even_front = _mm512_unpacklo_pd(COLUMN(0), COLUMN(1));
        vec odd_front = _mm512_unpackhi_pd(COLUMN(0), COLUMN(1));
        vec even_back = _mm512_unpacklo_pd(COLUMN(2), COLUMN(3));
        vec odd_back = _mm512_unpackhi_pd(COLUMN(2), COLUMN(3));
#undef COLUMN
#define PAIR(i, j, front, half, back)                                                     \
    do {                                                                                  \
        vec rows = _mm512_permutex2var_pd(front, half, back);                             \
        _mm256_mask_storeu_pd(table + offsets[i] + c, used, _mm512_castpd512_pd256(rows)); \
        _mm256_mask_storeu_pd(table + offsets[j] + c, used, _mm512_extractf64x4_pd(rows, 1)); \
    } while (0)
        PAIR(0, 2, even_front, low, even_back);
        PAIR(1, 3, odd_front, low, odd_back);
        PAIR(4, 6, even_front, high, even_back);
        PAIR(5, 7, odd_front, high, odd_back);
#undef PAIR
    }
#else
    double *rows[LANES];
    for (int i = 0; i < LANES; i++) rows[i] = table + offsets[i];
#if LANES == 4
    if (width >= 4) {
        for (int64_t c = 0; c < width - 4; c += 4) scatter_block(columns, rows, c);
        scatter_block(columns, rows, width - 4);
        return;
    }
    if (width >= 2) scatter_pair(columns, rows, width - 2), width -= 2;
#endif
    for (int c = 0; c < width; c++) {
        vec column = columns[c];
        for (int i = 0; i < LANES; i++) rows[i][c] = column[i];
    }
#endif
}

/* target[i] = source[i] + shift for i < count. Both arrays need LANES spare entries. */
PRIMITIVE void shift_offsets(int64_t *target, const int64_t *source, int64_t shift, int64_t count) {
    for (int64_t i = 0; i < count; i += LANES)
        *(vec_bits *)(target + i) = *(const vec_bits *)(source + i) + shift;
}

/* target[i] = (firsts[i] + ((index + shifts[i]) >> levels[i])) * stride, with spares as above. */
PRIMITIVE void block_offsets(int64_t *target, int64_t index, const int64_t *levels,
                             const int64_t *shifts, const int64_t *firsts, int64_t stride,
                             int64_t count) {
#if LANES > 2
#define AT(array) (*(vec_unsigned *)(array + i))
    for (int64_t i = 0; i < count; i += LANES)
#else /* The narrowest instruction sets cannot shift each lane by its own amount. */
#define AT(array) array[i]
    for (int64_t i = 0; i < count; i++)
#endif
        AT(target) = (AT(firsts) + ((index + AT(shifts)) >> AT(levels))) * stride;
#undef AT
}

/* 1 in each lane whose layer has a and b in one block, or else 0. Layers are as above. */
PRIMITIVE vec share_a_block(int64_t a, int64_t b, const int64_t *levels, const int64_t *shifts) {
    vec_bits shift = *(const vec_bits *)shifts, differing = (a + shift) ^ (b + shift);
    return (vec)(((differing & (-1 << *(const vec_bits *)levels)) == 0) & (vec_bits)splat(1));
}

PRIMITIVE void prefetch(const void *address) { __builtin_prefetch(address, 1); }
PRIMITIVE int count_bits(int64_t x) { return __builtin_popcountll(x); }
/* -1 for zero. */
PRIMITIVE int highest_bit(int64_t x) { return x ? 63 - __builtin_clzll(x) : -1; }

#endif
