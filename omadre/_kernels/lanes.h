/* Vectors, by the extensions of GCC and clang. Compiler flags choose their width. They hold doubles,
   or floats where SINGLE_PRECISION is defined, and never more than eight. */
#ifndef OMADRE_LANES_H
#define OMADRE_LANES_H

#include <stdint.h>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h> /* Far quicker to compile. */
#endif

/* X86 picks the intrinsic of this width: GCC does not find min and max in a generic select. */
#ifdef SINGLE_PRECISION
typedef float real;
typedef int32_t real_bits;
#if defined(__AVX2__)
#define LANES 8
#define X86(name) _mm256_##name##_ps
#else
#define LANES 4
#if defined(__SSE2__)
#define X86(name) _mm_##name##_ps
#endif
#endif
#else
typedef double real;
typedef int64_t real_bits;
#if defined(__AVX512F__)
#define LANES 8
#define X86(name) _mm512_##name##_pd
#elif defined(__AVX2__)
#define LANES 4
#define X86(name) _mm256_##name##_pd
#else
#define LANES 2
#if defined(__SSE2__)
#define X86(name) _mm_##name##_pd
#endif
#endif
#endif

#define PRIMITIVE static inline __attribute__((always_inline, unused))

/* Aligned as one number, so any pointer to numbers may be read as a vector. */
typedef real vec __attribute__((vector_size(sizeof(real) * LANES), aligned(sizeof(real))));
typedef real_bits vec_bits __attribute__((vector_size(sizeof(vec)), aligned(sizeof(real))));

PRIMITIVE vec splat(real x) { return x - (vec){0}; }
PRIMITIVE vec load(const real *source) { return *(const vec *)source; }
PRIMITIVE void store(real *target, vec x) { *(vec *)target = x; }
PRIMITIVE real lane(vec x, int index) { return x[index]; }

/* a > b ? yes : no, in each lane. NaN gives `no`. */
PRIMITIVE vec where_above(vec a, vec b, vec yes, vec no) {
#if defined(__AVX512F__) && !defined(SINGLE_PRECISION)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), no, yes);
#elif defined(__AVX2__)
    return X86(blendv)(no, yes, X86(cmp)(a, b, _CMP_GT_OQ));
#else
    vec_bits above = (vec_bits)(a > b);
    return (vec)((above & (vec_bits)yes) | (~above & (vec_bits)no));
#endif
}

/* Both give b where either is NaN. */
#ifdef X86
PRIMITIVE vec larger(vec a, vec b) { return X86(max)(a, b); }
PRIMITIVE vec smaller(vec a, vec b) { return X86(min)(a, b); }
#else
PRIMITIVE vec larger(vec a, vec b) { return where_above(a, b, a, b); }
PRIMITIVE vec smaller(vec a, vec b) { return where_above(b, a, a, b); }
#endif

PRIMITIVE vec magnitude(vec x) { return (vec)((vec_bits)x & ~(vec_bits)splat(-0.0)); }

/* One bit for each lane in which a > b. */
PRIMITIVE int lanes_above(vec a, vec b) {
#if defined(__AVX512F__) && !defined(SINGLE_PRECISION)
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif defined(X86)
    return X86(movemask)((vec)(a > b));
#else
    int bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (a[i] > b[i]) << i;
    return bits;
#endif
}

/* The sum of the lanes, in every lane. */
PRIMITIVE vec across(vec x) {
#if defined(SINGLE_PRECISION) && LANES == 8
    return splat(((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7])));
#elif defined(SINGLE_PRECISION)
    return splat((x[0] + x[2]) + (x[1] + x[3]));
#elif LANES == 8
    x += _mm512_shuffle_f64x2(x, x, 0x4e);
    x += _mm512_permutex_pd(x, 0x4e);
    return x + _mm512_permute_pd(x, 0x55);
#elif LANES == 4
    x += _mm256_permute2f128_pd(x, x, 1);
    return x + _mm256_permute_pd(x, 5);
#else
    return splat(x[0] + x[1]);
#endif
}

#endif
