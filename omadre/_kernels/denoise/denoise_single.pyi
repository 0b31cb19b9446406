from numpy.typing import NDArray

def sum_risk_terms(
    estimate: NDArray,
    mixture: NDArray,
    weight: NDArray,
    sides: tuple[int, ...],
    sums: NDArray,
) -> None: ...
