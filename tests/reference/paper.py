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


def coordinates(shape, ahead=0):
    return (np.indices((shape[0] + ahead, *shape[1:])).reshape(len(shape), -1).T + 1) / shape


def monomials(shape, degree, ahead=0):
    powers = itertools.product(range(degree + 1), repeat=len(shape))
    return np.stack(
        [np.prod(coordinates(shape, ahead) ** m, axis=1) for m in powers if sum(m) <= degree], 1
    )


def mean_rule(seen, cell, y):
    return y[seen].mean() if seen else 0.0


def regression_rule(x):
    def rule(seen, cell, y):
        gram = np.eye(x.shape[1]) + x[[*seen, cell]].T @ x[[*seen, cell]]
        return np.linalg.solve(gram, x[seen].T @ y[seen]) @ x[cell]

    return rule


def stream_rectangles(shape):
    """Along time, one interval for the whole stream takes the place of all that start at 0."""
    times = [range(shape[0]), *(t for t in dyadic_intervals(shape[0]) if t.start)]
    cells = np.arange(np.prod(shape)).reshape(shape)
    boxes = itertools.product(times, *map(dyadic_intervals, shape[1:]))
    return [cells[np.ix_(*box)].ravel() for box in boxes]


class Experts:
    def __init__(self, y, sets, rule, truncation):
        self.y, self.rule, self.truncation = y, rule, truncation
        self.holders = [[] for _ in y]
        for number, cells in enumerate(sets):
            for cell in cells:
                self.holders[cell].append(number)
        self.weights = np.full(len(sets), 1 / len(sets))
        self.seen, self.errors = [[] for _ in sets], np.zeros(len(sets))

    def play(self, cell, learning, holders_of=None):
        y, seen, weights, truncation = self.y, self.seen, self.weights, self.truncation
        holders = self.holders[cell if holders_of is None else holders_of]
        raw = {s: self.rule(seen[s], cell, y) for s in holders}
        active = [s for s in holders if seen[s]]
        guesses = np.clip([raw[s] for s in active], -truncation, truncation)
        shares = weights[active] / weights[active].sum()
        if learning:
            losses = (np.clip(y[cell], -truncation, truncation) - guesses) ** 2
            factors = np.exp(-losses / (8 * truncation**2))
            if active:
                weights[active] *= factors / (shares @ factors)
            for s in holders:
                seen[s].append(cell)
                self.errors[s] += (y[cell] - raw[s]) ** 2
        return shares @ guesses


def aggregate(data, order, truncation, rule=mean_rule, sets=None, center=0.0, fill=False):
    """The predictions, and each set's own squared error."""
    y = np.ravel(data) - center
    experts = Experts(y, rectangles(np.shape(data)) if sets is None else sets, rule, truncation)
    out = np.full(len(y), np.nan)
    for cell in order:
        if np.isfinite(y[cell]) or fill:
            out[cell] = experts.play(cell, learning=np.isfinite(y[cell]))
    return out.reshape(np.shape(data)) + center, experts.errors


def forecast(data, truncation, rule=mean_rule, sets=None, center=0.0, ahead=0):
    """All of a frame is predicted before any of it is learned, in C order.

    The frames `ahead` have the experts of the next frame, or of the last where `sets` end there.
    """
    y = np.append(data, np.full(data[0].size, np.nan)) - center
    last = len(data) - (sets is not None)
    sets = stream_rectangles((len(data) + 1, *data.shape[1:])) if sets is None else sets
    experts = Experts(y, sets, rule, truncation)
    frames = np.arange((len(data) + ahead) * data[0].size).reshape(-1, data[0].size)
    out = np.empty(frames.shape)
    for t, cells in enumerate(frames):
        pairs = zip(cells, frames[min(t, last)], strict=True)
        out[t] = [experts.play(cell, False, holders_of) for cell, holders_of in pairs]
        for cell in cells[np.isfinite(y[cells])] if t < len(data) else []:
            experts.play(cell, True)
    return out.reshape(-1, *data.shape[1:]) + center
