"""`Adaptive` online, without bounds or the bank, cell by cell and without any shortcut.

One pool finds the level. A second regresses the level's error on the cell's neighbours. The data
have no axis of length one, and the covariates lie along a last axis. Only the recipe's numbers
come from the package.
"""

from functools import partial

import numpy as np

from omadre._online.adaptive import recipe as recipes
from reference.adaptive_pool import Pool, Scale, correction_prior, level_prior, monomials


class Covariate:
    """It is measured from its first value, and in units of its first change."""

    def __init__(self):
        self.origin, self.unit, self.values, self.guess_errors = None, 0, [], []
        self.mean = self.variance = self.guess_error = 0

    def measured(self, raw):
        change = raw - (raw if self.origin is None else self.origin)
        return change / self.unit if self.unit else np.sign(change)

    def learn(self, raw, guess):
        self.values.append(self.measured(raw))
        self.guess_errors.append((self.values[-1] - guess) ** 2)
        self.origin = raw if self.origin is None else self.origin
        self.unit = self.unit or abs(raw - self.origin)
        self.mean, self.variance = np.mean(self.values), np.var(self.values)
        self.guess_error = np.mean(self.guess_errors)


class Rounds:
    """All values are relative to the first. `known` has a cell's value and then its covariates."""

    def __init__(self, model, shape, n_covariates, by_frames):
        axes = [(0,), (0, 2), (0, 1, 2)][len(shape) - 1]
        self.shape = tuple(dict(zip(axes, shape, strict=True)).get(axis, 1) for axis in range(3))
        recipe_for = recipes.RECIPES[recipes.DEFAULT]
        self.recipe = recipe = recipe_for(model, axes, self.shape[1] * self.shape[2], by_frames)
        self.guards, self.period = recipe.guards, model.period or 0
        design = {"axes": axes, "degree": model.degree}
        prior = partial(level_prior, numbers=recipe.priors, n_covariates=n_covariates, **design)
        self.level = Pool(recipe.level, self.shape, prior, monomials(**design), n_covariates)
        n_terms = len(recipe.neighbourhoods) + len(recipe.smoothing)
        prior = partial(correction_prior, n_terms=n_terms)
        self.correction = Pool(recipe.correction, self.shape, prior, [], n_terms)
        self.covariates = [Covariate() for _ in range(n_covariates)]
        self.known = np.full((*self.shape, 1 + n_covariates), np.nan)
        self.averages = np.full((*self.shape[1:], len(recipe.smoothing), 1 + n_covariates), np.nan)
        self.origin, self.latest, self.repeats, self.lowest, self.highest = np.nan, 0, 0, 0, 0

    def neighbours(self, cell):
        """(terms, 1 + covariates), or None. A term that is unknown repeats the first known one,
        unless it is seasonal. Those all go back equally far, as far as the history reaches."""
        terms, reach = [], min(cell[0], self.recipe.history - 1) - 2
        for n_seasons, offsets in self.recipe.neighbourhoods:
            lags = [k * self.period for k in range(1, n_seasons + 1)]
            lags = [lag for lag in lags if 0 < lag <= reach] if n_seasons else [0]
            near = [
                (cell[0] + t - lag, cell[1] + j, cell[2] + k) for lag in lags for t, j, k in offsets
            ]
            near = [c for c in near if all(0 <= i < n for i, n in zip(c, self.shape, strict=True))]
            found = [self.known[c] for c in near if not np.isnan(self.known[c][0])]
            terms.append(sum(found) / len(found) if found else None)
        first = next((term for term in terms if term is not None), None)
        if first is None:
            return None
        fills = [first * np.nan if seasons else first for seasons, _ in self.recipe.neighbourhoods]
        terms = [fill if term is None else term for term, fill in zip(terms, fills, strict=True)]
        return np.vstack([terms, self.averages[cell[1:]]])

    @property
    def reach(self):
        return self.guards["reach"] * self.level.scale.size

    def vote(self, cell, raw, lead=0, issued_level=None):
        """Predict the cell `lead` frames after this one, with this one's experts."""
        near = self.neighbours((cell[0] + lead, *cell[1:]))
        self.guessed = [c.mean for c in self.covariates] if near is None else near[0, 1:]
        measured = [c.measured(x) for c, x in zip(self.covariates, raw, strict=True)]
        self.given = np.where(np.isnan(raw), self.guessed, measured)
        self.base = self.level.vote(cell, self.given, lead)
        if issued_level is not None:
            self.base = issued_level
        self.terms = np.zeros(self.correction.coefficients.shape[1])
        if near is not None:
            # A neighbour stands for this cell once the covariates' difference is allowed for.
            terms = near[:, 0] + (self.given - near[:, 1:]) @ self.level.effects - self.base
            self.terms = np.where(np.abs(terms) <= self.reach, terms, 0)
        return self.base + self.correction.vote(cell, self.terms)

    def update(self, value, raw, charge=True, learn=True):
        """Reveal the cell of the last vote. After learning, give what is to be known of it."""
        level, correction, guards = self.level, self.correction, self.guards
        self.origin = value if np.isnan(self.origin) else self.origin
        value -= self.origin
        self.repeats, self.latest = self.repeats + 1 if value == self.latest else 0, value
        stuck, residual = self.repeats >= guards["stuck"], value - self.base
        error = residual - correction.prediction
        # A cell counts for less where a covariate that matters had to be guessed.
        doubts = np.isnan(raw) * [c.guess_error for c in self.covariates]
        scale = level.scale.size
        trust = 1 / (1 + doubts @ (level.effects / scale) ** 2) if scale else 1
        if charge:
            level.charge(value, trust, trust > guards["trusted"] and not stuck)
            if not stuck:
                correction.charge(residual, trust, trust > guards["trusted"])
        if not learn:
            return None

        for covariate, x, guess in zip(self.covariates, raw, self.guessed, strict=True):
            if not np.isnan(x):
                covariate.learn(x, guess)
        if trust < 1:  # The guesses move to explain their share of the error.
            self.given += doubts * level.effects * trust * error / level.scale.size**2
        variances = np.maximum([c.variance for c in self.covariates], guards["least_variance"])
        level.learn(value, self.given, trust, given_variance=1 / variances)
        unit = max(
            correction.scale.size,
            abs(error) / guards["largest_error"],
            np.abs(self.terms).max() / guards["largest_term"],
        )
        if unit and not stuck:
            correction.learn(residual, self.terms, trust, unit)
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
        if tolerated := correction.tuning["outlier"] * correction.scale.size / np.sqrt(trust):
            value += np.clip(error, -tolerated, tolerated) - error
        return value, *self.given

    def issue(self, t, raw, lead=0):
        """A frame's forecasts, their levels, and what stands in for cells that never come."""
        forecasts, levels = np.full((2, *self.shape[1:]), np.nan)
        stand_ins = np.full(self.known.shape[1:], np.nan)
        margin = self.guards["margin"] * (self.highest - self.lowest)
        for place in np.ndindex(self.shape[1:]):
            forecast, levels[place] = self.vote((t, *place), raw[place], lead), self.base
            if t + lead and not np.isnan(self.known[t + lead - 1][place][0]):
                forecasts[place] = forecast + self.origin
                bounded = np.clip(forecast, self.lowest - margin, self.highest + margin)
                stand_ins[place] = bounded, *self.given
        return forecasts, levels, stand_ins

    def add_frame(self, t, frame):
        """Exponential averages begin as plain means, and start again after a large step."""
        before = self.known[t - 1] if t else np.full_like(frame, np.nan)
        step = np.abs(frame - before)[..., 0]
        afresh = np.isnan(step) | ((step > self.reach) & (self.reach > 0))
        self.known[t], self.averages[afresh] = frame, frame[afresh][:, None]
        rates = np.maximum(self.recipe.smoothing, 1 / (t + 1))[:, None]
        self.averages += rates * (frame[:, :, None] - self.averages)


class SeasonFinder:
    """The strongest peak in the autocorrelation of the changes, at a sample of the cells."""

    def __init__(self, recipe, frame_size):
        self.tuning, self.longest, self.changes = recipe.season, recipe.history - 2, []
        self.probes = range(
            0, frame_size, int(np.ceil(frame_size / self.tuning["most_probes"])) | 1
        )
        lengths = {k: recipe.season_scale[k] * len(self.probes) for k in ("window", "patience")}
        self.scale = Scale(**recipe.season_scale | lengths)

    def period_after(self, change, period):
        tuning, t, scaled = self.tuning, len(self.changes), []
        for x in np.nan_to_num(change.ravel()[self.probes]):
            self.scale.learn(x)
            scaled.append(x / self.scale.size if x else 0)
        self.changes.append(np.clip(scaled, -tuning["clip"], tuning["clip"]))
        if t >= tuning["early"] and t % tuning["interval"]:
            return period
        z, lags = np.array(self.changes), range(1, min(self.longest, t) + 1)
        sums = {lag: (z[lag:] * z[:-lag]).sum() for lag in lags}

        def score(lag):
            return sums[lag] / np.sqrt(t - lag) / len(self.probes) ** tuning["probe_exponent"]

        bar = tuning["lead"] * score(period) if period else tuning["significance"]
        lags = range(tuning["shortest"], min(self.longest, t))
        peaks = [k for k in lags if sums[k] > max(sums[k - 1], sums[k + 1]) and score(k) > bar]
        return max(peaks, key=score, default=period)


def predict(data, model, order, covariates):
    """The prediction of each cell, and log₂ of the sides that the level chose on three axes."""
    rounds = Rounds(model, data.shape, covariates.shape[-1], by_frames=False)
    out, log_sides = np.empty(data.size), np.empty((data.size, 3))
    for flat in order:
        cell, raw = (
            np.unravel_index(flat, rounds.shape),
            covariates[np.unravel_index(flat, data.shape)],
        )
        out[flat], log_sides[flat] = rounds.vote(cell, raw) + rounds.origin, rounds.level.log_sides
        if np.isfinite(data.flat[flat]):
            rounds.known[cell] = rounds.update(data.flat[flat], raw)
    return out.reshape(data.shape), log_sides.T.reshape(3, *data.shape)


def forecast(data, model, covariates):
    """As many frames as `covariates` has, and the period that was in use at the end."""
    shape = covariates.shape[:-1]
    rounds = Rounds(model, shape, covariates.shape[-1], by_frames=True)
    raw, out = covariates.reshape(*rounds.shape, covariates.shape[-1]), np.empty(rounds.shape)
    finder = SeasonFinder(rounds.recipe, out[0].size)
    for t, frame in enumerate(data.reshape(-1, *rounds.shape[1:])):
        out[t], levels, known = rounds.issue(t, raw[t])
        observed = list(zip(*np.nonzero(np.isfinite(frame)), strict=True))
        # The whole frame is charged before any expert learns from it.
        for place in observed:
            rounds.vote((t, *place), raw[t][place], issued_level=levels[place])
            rounds.update(frame[place], raw[t][place], learn=False)
        for place in observed:
            rounds.vote((t, *place), raw[t][place], issued_level=levels[place])
            known[place] = rounds.update(frame[place], raw[t][place], charge=False)
        rounds.add_frame(t, known)
        if not model.period:
            change = known - rounds.known[max(t - 1, 0)]
            rounds.period = finder.period_after(change[..., 0], rounds.period)
    for t in range(len(data), len(out)):
        out[t], _, stand_ins = rounds.issue(len(data), raw[t], lead=t - len(data))
        rounds.add_frame(t, stand_ins)
    return out.reshape(shape), rounds.period
