from numpy.typing import NDArray

MAX_REGRESSORS: int

_Cuts = list[tuple[NDArray, int, NDArray]]

def regress(
    cuts: _Cuts, ridge: NDArray, moments: NDArray, fits: NDArray, scores: NDArray
) -> None: ...
def hand_down(sums: NDArray, axis: int, table: NDArray, halves: NDArray) -> None: ...
def weigh(scores: NDArray, cuts: _Cuts, log_prior: NDArray, slabs: NDArray) -> None: ...
def share(
    scores: NDArray,
    cuts: _Cuts,
    log_prior: NDArray,
    slabs: NDArray,
    flows: NDArray,
    half_flows: list[NDArray],
    counts: NDArray,
) -> None: ...
def add_weighted(fits: NDArray, flows: NDArray, sums: NDArray) -> None: ...
def shrink_blocks(
    values: NDArray,
    pilot: NDArray,
    variances: NDArray,
    spectrum: NDArray,
    corners: NDArray,
    offsets: NDArray,
    forward: NDArray,
    inverse: NDArray,
    scratch: NDArray,
    sums: NDArray,
    weights: NDArray,
) -> None: ...
def scan_segments(
    counts: NDArray,
    sums: NDArray,
    log_odds: float,
    evidence: NDArray,
    last_mean: NDArray,
    scratch: NDArray,
) -> None: ...
def match_patches(
    guide: NDArray,
    corners: NDArray,
    cells: NDArray,
    shifts: NDArray,
    penalties: NDArray,
    members: NDArray,
) -> None: ...
def regress_patches(
    values: NDArray,
    pilot: NDArray,
    members: NDArray,
    cells: NDArray,
    taper: NDArray,
    ridges: NDArray,
    shares: NDArray,
    scratch: NDArray,
    sums: NDArray,
    weights: NDArray,
) -> None: ...
