"""The paper's algorithm, line by line and without any shortcut. A set is an array of flat cells."""

import itertools

import numpy as np


def dyadic_intervals(side):
    level = 0
    while True:
        yield from (range(a, min(a + 2**level, side)) for a in range(0, side, 2**level))
        if 2**level >= side:
            return
        level += 1


def stepped_intervals(side, step):
    corners = [*range(0, side, step), side]
    return [range(a, b) for a, b in itertools.combinations(corners, 2)]


def rectangles(shape, intervals=dyadic_intervals):
    cells = np.arange(np.prod(shape)).reshape(shape)
    return [cells[np.ix_(*box)].ravel() for box in itertools.product(*map(intervals, shape))]


def coordinates(shape):
    return (np.indices(shape).reshape(len(shape), -1).T + 1) / shape


def monomials(shape, degree):
    powers = itertools.product(range(degree + 1), repeat=len(shape))
    return np.stack(
        [np.prod(coordinates(shape) ** m, axis=1) for m in powers if sum(m) <= degree], 1
    )


def mean_rule(seen, cell, y):
    return y[seen].mean() if seen else 0.0


def regression_rule(x):
    def rule(seen, cell, y):
        gram = np.eye(x.shape[1]) + x[[*seen, cell]].T @ x[[*seen, cell]]
        return np.linalg.solve(gram, x[seen].T @ y[seen]) @ x[cell]

    return rule


def aggregate(data, order, truncation, rule=mean_rule, sets=None, center=0.0, fill=False):
    """The predictions, and each set's own squared error."""
    y = np.ravel(data) - center
    sets = rectangles(np.shape(data)) if sets is None else sets
    holders = [[] for _ in y]
    for number, cells in enumerate(sets):
        for cell in cells:
            holders[cell].append(number)
    weights, rate = np.full(len(sets), 1 / len(sets)), 1 / (8 * truncation**2)
    seen, errors, out = [[] for _ in sets], np.zeros(len(sets)), np.full(len(y), np.nan)
    for cell in order:
        observed = np.isfinite(y[cell])
        if not (observed or fill):
            continue
        raw = {s: rule(seen[s], cell, y) for s in holders[cell]}
        active = [s for s in holders[cell] if seen[s]]
        guesses = np.clip([raw[s] for s in active], -truncation, truncation)
        shares = weights[active] / weights[active].sum()
        out[cell] = shares @ guesses
        if not observed:
            continue
        factors = np.exp(-rate * (np.clip(y[cell], -truncation, truncation) - guesses) ** 2)
        if active:
            weights[active] *= factors / (shares @ factors)
        for s in holders[cell]:
            seen[s].append(cell)
            errors[s] += (y[cell] - raw[s]) ** 2
    return out.reshape(np.shape(data)) + center, errors
