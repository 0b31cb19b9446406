"""What this processor and its operating system can run."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #define HAS_AVX2 (HAS("avx2") && HAS("fma") && HAS("bmi2") && HAS("popcnt"))
    #ifdef WITHOUT_AVX512 /* setup.py has left that build out. */
    #define HAS_AVX512 0
    #else
    #define HAS_AVX512 (HAS_AVX2 && HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl"))
    #endif
    """
    bint HAS_AVX2
    bint HAS_AVX512


def instruction_sets():
    """The builds that can run here, the fastest first."""
    return ["avx512"] * bool(HAS_AVX512) + ["avx2"] * bool(HAS_AVX2) + ["portable"]
