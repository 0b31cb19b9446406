from numpy.typing import NDArray

def sum_risk_terms(
    errors: NDArray,
    optimism: NDArray,
    mixture: NDArray,
    weight: NDArray,
    sides: tuple[int, ...],
    sums: NDArray,
) -> None: ...
