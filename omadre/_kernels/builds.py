"""Which instruction sets each kernel is built for. setup.py reads this too."""

INSTRUCTION_SETS = ("portable", "avx2", "avx512")

# A wider build would cost time to compile and gain nothing: these use no vectors, or, in single
# precision, never more than AVX2's eight lanes.
_WIDEST = {
    "runtime": "portable",
    "processor": "portable",
    "seasons": "portable",
    "quantiles": "avx2",
    "denoise_single": "avx2",
}


def build_for(kernel: str, instruction_set: str) -> str:
    """The build of `kernel` that serves this instruction set."""
    return min(instruction_set, _WIDEST.get(kernel, instruction_set), key=INSTRUCTION_SETS.index)
