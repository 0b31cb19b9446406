from numpy.typing import NDArray

def kalman(
    series: NDArray,
    rows: NDArray,
    models: NDArray,
    order: NDArray,
    sums: NDArray,
    smoothed: NDArray,
    scratch: NDArray,
) -> None: ...
def segments(
    series: NDArray,
    priors: NDArray,
    least: float,
    sums: NDArray,
    smoothed: NDArray,
    scratch: NDArray,
) -> None: ...
