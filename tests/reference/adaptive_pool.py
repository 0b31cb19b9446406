"""One pool of `Adaptive` online: sleeping Kalman filters on rectangles, under exponential weights.

Every expert of the grid has a row in one table. A cell is three indices.
"""

import itertools
from collections import Counter

import numpy as np

from omadre._online.adaptive.recipe.ingredients import WHOLE, Filter, Fit

N_RATES = 4


class Scale:
    """The root mean square of recent errors. It starts again when they change by an order."""

    def __init__(self, window, cap, far, patience):
        self.window, self.cap, self.far, self.patience = window, cap, far, patience
        self.size, self.count, self.side, self.streak = 0.0, 0, 0, []

    def learn(self, error):
        size = abs(error)
        if size == 0:
            return
        side = int(size > self.far * self.size) - int(self.far * size < self.size)
        self.streak = [*self.streak, size] if side and side == self.side else [size] * abs(side)
        self.side = side
        if self.size == 0 or len(self.streak) >= self.patience:
            self.count = self.patience if self.size else 1
            self.size, self.streak = np.mean(self.streak), []
        else:
            self.count = min(self.count + 1, self.window)
            self.size *= np.sqrt(1 + (min((size / self.size) ** 2, self.cap) - 1) / self.count)


def partitions(stage, shape):
    """For each kind of expert and of rectangle: its prior weight, its sides within a frame, and
    the number of the block that holds each cell."""

    def layers(side):
        top, n = (side - 1).bit_length(), stage.frame_phases
        phases = [(k + stage.frame_shift) / n for k in range(n)]
        shifted = [(level, int(2**level * p)) for level in stage.frame_levels for p in phases]
        found = {layer if layer[0] < top else (top, 0) for layer in shifted}
        copies = Counter(level for level, _ in found)
        return [(level, shift, copies[level]) for level, shift in found]

    for kind, *in_frame in itertools.product(stage.experts, *map(layers, shape[1:])):
        level = getattr(kind, "level", WHOLE)
        along = level, int(getattr(kind, "phase", 0) * 2**level) if level != WHOLE else 0, 1
        levels, shifts, copies = np.transpose([along, *in_frame])
        blocks = (np.indices(shape).T + shifts >> levels).T
        sides = 2.0 ** levels[1:]
        weight = kind.weight * sides.prod() ** stage.area_exponent / copies.prod()
        yield kind, weight, sides, np.ravel_multi_index(blocks, blocks.max((1, 2, 3)) + 1)


def level_prior(kind, frame_sides, numbers, axes, degree, n_covariates):
    """A polynomial about the cell at which the expert woke, and a slope for each covariate."""
    prior = {"inherits": 1}
    if isinstance(kind, Fit):
        rise, length = numbers.fit_rise, 2.0 ** min(kind.level, numbers.whole_level)
    else:
        rate, area = kind.rate, frame_sides.prod()
        rise, length = numbers.filter_rise, numbers.filter_lengths[kind.degree] / rate
        prior["jump"] = kind.jumps / numbers.jump
        prior["level_drift"] = rate**2 / (numbers.fastest_rate - rate) / area
        if kind.degree:
            prior["level_drift"] = numbers.level_drift * rate**2 / area
            prior["slope_drift"] = numbers.slope_drift * rate**4 / area
            prior["damping"] = numbers.damping * np.sqrt(rate)
    sides = np.array([length, *frame_sides])
    shapes = [
        rise * (len(term) <= kind.degree) / sides[list(term)].prod() ** 2
        for term in monomials(axes, degree)[1:]
    ]
    lasting = isinstance(kind, Filter) or kind.level == WHOLE
    effects = [numbers.lasting_effect if lasting else numbers.passing_effect] * n_covariates
    return prior | {"variance": [numbers.intercept, *shapes, *effects], "log_sides": np.log2(sides)}


def correction_prior(kind, frame_sides, n_terms):
    mean = 0 if kind.start is None else np.eye(n_terms)[kind.start]
    return {"inherits": kind.level != WHOLE, "variance": kind.variance, "mean": mean}


def monomials(axes, degree):
    """Each as the axes that it multiplies. The first is the constant, and the next is time."""
    powers = range(degree + 1)
    return [term for k in powers for term in itertools.combinations_with_replacement(axes, k)]


class Pool:
    """The terms of a regression are `polynomial`, and then `n_given` that the cell brings."""

    def __init__(self, stage, shape, prior_of, polynomial, n_given):
        self.tuning, self.scale, self.polynomial = stage.tuning, Scale(**stage.scale), polynomial
        self.given = slice(len(polynomial), None)
        n, kinds = len(polynomial) + n_given, list(partitions(stage, shape))
        numbers = "weight", "inherits", "jump", "level_drift", "slope_drift", "damping"
        arrays = [("variance", float, (n,)), ("mean", float, (n,)), ("log_sides", float, (3,))]
        self.prior = np.zeros(len(kinds), [(name, float) for name in numbers] + arrays)
        n_experts, rows = 0, []
        for k, (kind, weight, sides, blocks) in enumerate(kinds):
            for name, value in (prior_of(kind, sides) | {"weight": weight}).items():
                self.prior[name][k] = value
            rows.append(n_experts + blocks)
            n_experts += blocks.max() + 1
        self.rows_of = np.stack(rows, -1)
        self.weights = np.zeros((n_experts, N_RATES))  # Zero while an expert sleeps.
        self.anchors = np.zeros((n_experts, 3))
        self.coefficients, self.covariances = np.zeros((n_experts, n)), np.zeros((n_experts, n, n))
        self.rate_losses, self.rate_shares = np.zeros(N_RATES), np.full(N_RATES, 1 / N_RATES)

    def terms(self, given):
        offsets = self.point - self.anchors[self.rows]
        columns = [offsets[:, list(term)].prod(1) for term in self.polynomial]
        return np.column_stack([*columns, np.tile(given, (len(offsets), 1))])

    def vote(self, cell, given, lead=0):
        """Each rate's weights give a prediction, and those are blended."""
        self.rows, self.point = self.rows_of[cell], np.add(cell, (lead, 0, 0))
        weights, coefficients = self.weights[self.rows], self.coefficients[self.rows]
        self.guesses = (coefficients * self.terms(given)).sum(1)
        shares = weights / weights.sum(0) if weights.any() else weights
        self.by_rate = self.guesses @ shares
        self.prediction = self.by_rate @ self.rate_shares
        self.effects = shares @ self.rate_shares @ coefficients[:, self.given]
        self.log_sides = shares @ self.rate_shares @ self.sides_in_effect(given)
        return self.prediction

    def sides_in_effect(self, given):
        """A filter that has just jumped reaches back only as far as its leverage shows."""
        sides, x = self.prior["log_sides"].copy(), self.terms(given)
        leverage = np.einsum("ei,eij,ej->e", x, self.covariances[self.rows], x)
        jumps = (self.prior["jump"] > 0) & (leverage > 0)
        reach = np.maximum(np.log2(2 / leverage[jumps]) - sides[jumps, 1:].sum(1), 0)
        sides[jumps, 0] = np.minimum(sides[jumps, 0], reach)
        return sides

    def loss(self, errors):
        if outlier := self.tuning["outlier"]:
            return errors**2 / (1 + errors**2 / (self.tuning["plateau"] * outlier**2))
        return np.minimum(errors**2, self.tuning["loss_ceiling"])

    def charge(self, value, trust, shows_scale):
        """Move weight between the experts that are awake, and between the rates."""
        tuning, before = self.tuning, self.weights[self.rows]
        error, unit = value - self.prediction, self.scale.size
        if not (tuning["outlier"] and unit):
            unit = max(unit, abs(error) / np.sqrt(tuning["loss_cap"]))
        if unit == 0 or not before.any():
            return
        rates = tuning["slowest_rate"] * 2.0 ** (tuning["squarings"] * np.arange(N_RATES))
        losses = trust * self.loss((value - self.guesses) / unit)
        after = before * (np.exp(-np.outer(losses, rates) / 2) + 1e-100)
        after *= before.sum(0) / after.sum(0)
        floor = tuning["floor"] * self.prior["weight"][:, None]
        self.weights[self.rows] = after + floor * (before > 0)

        self.rate_losses *= tuning["blend_memory"]
        self.rate_losses += trust * self.loss((value - self.by_rate) / unit)
        self.rate_losses -= self.rate_losses.min()
        shares = np.exp(-np.minimum(tuning["blend_rate"] * self.rate_losses, tuning["blend_cap"]))
        self.rate_shares = shares / shares.sum()
        if shows_scale:
            self.scale.learn(error)

    def learn(self, value, given, trust, unit=1, given_variance=1):
        """One Kalman step for each expert of the last vote, with the data divided by `unit`."""
        scale, outlier = self.scale.size, self.tuning["outlier"]
        limit = self.tuning["lost"] * max(scale, np.abs(value - self.by_rate).min())
        lost = (np.abs(value - self.guesses) > limit) & (scale > 0)
        value, given = value / unit, given / unit
        self.restart(lost | (self.weights[self.rows, 0] == 0), value, given, given_variance)
        if self.polynomial:
            self.drift()
        x, covariances = self.terms(given), self.covariances[self.rows]
        residuals = value - (self.coefficients[self.rows] * x).sum(1)
        leverage = np.einsum("ei,eij,ej->e", x, covariances, x)
        cap = self.tuning["surprise_cap"]
        surprise = np.clip(residuals * (unit / scale if scale else 0), -cap, cap)
        # A filter that allows for jumps takes a large residual for one, and doubts its level.
        doubt = surprise**2 * ((surprise * self.prior["jump"]) ** 2 > 1 + leverage)
        covariances[:, 0, 0] += doubt
        leverage += doubt
        if outlier:
            trust = trust / (1 + ((surprise / outlier) ** 2 / (1 + trust * leverage)) ** 2)
        spread = np.einsum("eij,ej->ei", covariances, x)
        gain = spread * (trust / (1 + trust * leverage))[:, None]
        self.coefficients[self.rows] += gain * residuals[:, None]
        self.covariances[self.rows] = covariances - gain[:, :, None] * spread[:, None]

    def restart(self, which, value, given, given_variance):
        """From the prior, and through this value. One that was lost keeps its weights."""
        rows, prior = self.rows[which], self.prior[which]
        weights = self.weights[rows]
        self.weights[rows] = np.where(weights > 0, weights, prior["weight"][:, None])
        means, variances = prior["mean"], prior["variance"]
        means[:, self.given] += np.outer(prior["inherits"], self.effects)
        variances[:, self.given] *= given_variance
        if self.polynomial:
            means[:, 0] = value - means[:, self.given] @ given
        self.anchors[rows], self.coefficients[rows] = self.point, means
        self.covariances[rows] = variances[:, None] * np.eye(means.shape[1])

    def drift(self):
        """Bring the filters to this frame: the level follows the slope, and the slope fades."""
        filters = self.prior["level_drift"] > 0
        rows, prior = self.rows[filters], self.prior[filters]
        step = self.point[0] - self.anchors[rows, 0]
        move = np.tile(np.eye(self.coefficients.shape[1]), (len(rows), 1, 1))
        noise = np.zeros_like(move)
        noise[:, 0, 0] = np.abs(step) * prior["level_drift"]
        if len(self.polynomial) > 1:
            move[:, 0, 1], move[:, 1, 1] = step, 1 / (1 + np.abs(step) * prior["damping"])
            noise[:, 1, 1] = np.abs(step) * prior["slope_drift"]
        self.anchors[rows, 0] += step
        self.coefficients[rows] = np.einsum("eij,ej->ei", move, self.coefficients[rows])
        self.covariances[rows] = move @ self.covariances[rows] @ move.swapaxes(1, 2) + noise
