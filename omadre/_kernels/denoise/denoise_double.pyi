from numpy.typing import NDArray

MAX_REGRESSORS: int

def scan_segments(
    counts: NDArray,
    sums: NDArray,
    log_odds: float,
    evidence: NDArray,
    last_mean: NDArray,
    scratch: NDArray,
) -> None: ...
