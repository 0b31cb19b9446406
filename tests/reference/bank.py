"""The bank of one cell in plain NumPy. Arrays are (decompositions, filters).

It takes the plan that the kernel does, and shares no code with it.
"""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np


class Piles:
    """Bounds at the extremes where the values so far pile up."""

    def __init__(self, rule):
        self.rule, self.values = rule, []

    def hold(self, estimate):
        values, rule = np.array(self.values), self.rule
        for extreme, limit in [(np.min, np.maximum), (np.max, np.minimum)] * bool(self.values):
            there = values == extreme(values)
            visits = np.sum(there & ~np.r_[False, there[:-1]])
            enough = max(rule["count"], rule["share"] * len(values))
            if visits >= rule["visits"] and there.sum() >= enough:
                estimate = limit(estimate, extreme(values))
        return estimate


class ErrorSize:
    """A recency-weighted mean of the absolute errors, and of the forecasts."""

    def __init__(self, tuning):
        self.tuning, self.count, self.size, self.level = tuning, 0, 0, 0

    def learn(self, error, level=0):
        tuning = self.tuning
        rate = max(tuning.recency / (self.count + tuning.recency), 1 / tuning.window)
        self.size += rate * (min(abs(error), tuning.cap * self.size or np.inf) - self.size)
        self.level += rate * (level - self.level)
        self.count += 1

    def expected(self):
        return self.size * (1 + self.tuning.doubt / max(self.count, 1))


class Cycles:
    """The seasonal tables of all decompositions. Values are from `origin`, in the data's units."""

    def __init__(self, plan):
        self.plan, self.least = plan, plan.recipe.tuning.least_factor
        self.multiplies, _, self.base_rate, self.shrinkage = plan.decompositions.T
        self.base = np.zeros(len(plan.decompositions))
        self.tables = [np.zeros((int(n), len(self.base))) for n in plan.tables[:, 2]]
        self.visits = [np.zeros(int(n)) for n in plan.tables[:, 2]]

    def each(self, frame):
        """For each table: its period, values, visits, rates, steps per knot and knots' shares."""
        for j, (period, _, n) in enumerate(self.plan.tables[:, :3]):
            place = frame % period * (n / period)
            shares = np.zeros(int(n))
            shares[[int(place), int((int(place) + 1) % n)]] = 1 - place % 1, place % 1
            rates = self.plan.table_rates[:, j]
            yield period, self.tables[j], self.visits[j], rates, max(period / n, 1), shares

    def mean_ratio(self):
        return np.maximum(1 + sum(table.mean(0) for table in self.tables), self.least)

    def season(self, frame, span):
        season = np.zeros(len(self.base))
        for period, table, visits, rates, steps, shares in self.each(frame):
            cycles = shares @ visits / steps
            if span >= period and cycles:
                pattern = (shares @ table - table.mean(0)) * (rates > 0)
                season += pattern * cycles / (cycles + self.shrinkage)
        return np.where(self.multiplies, np.maximum(season / self.mean_ratio(), -1), season)

    def adjusted(self, values, frame, span, origin):
        season, level = self.season(frame, span), (origin + self.base) * self.mean_ratio()
        excess = (origin + values - level * (1 + season)) / np.maximum(1 + season, self.least)
        return np.where(self.multiplies, level - origin + excess, values - season)

    def learn(self, values, frame, origin):
        error = values - self.base
        size = np.maximum(np.maximum(origin + self.base, 0.1 * abs(error)), 1e-100)
        error = np.where(self.multiplies, error / size, error)
        error = error - sum(shares @ table for _, table, *_, shares in self.each(frame))
        for _, table, visits, rates, steps, shares in self.each(frame):
            visits += shares
            counted = visits - self.plan.recipe.tuning.knot_discount * np.maximum(visits - steps, 0)
            gains = np.maximum(rates / steps, 1 / np.maximum(counted, 1e-100)[:, None])
            first_cycle = (visits < steps - 1e-6)[:, None]
            errors = error + first_cycle * (shares @ table - table)
            moves = shares[:, None] * gains * (rates > 0) * errors
            table += moves
            error = error - shares @ moves
        self.base += self.base_rate * error * np.where(self.multiplies, size / self.mean_ratio(), 1)


class Bank:
    def __init__(self, plan, pile_rule, quantile_recipe):
        self.quantile_recipe = quantile_recipe
        self.plan, self.tuning, self.pile_rule = plan, plan.recipe.tuning, pile_rule
        self.log_priors = np.tile(plan.log_prior, (plan.recipe.n_bands + 1, 1))
        self.prior_trust = np.r_[plan.prior_trust, np.zeros(plan.recipe.n_bands)]
        self.due, self.frame = plan.slot_starts.copy(), 0
        self.shares = plan.decompositions[:, 1]
        self.start()

    def start(self):
        shape = len(self.plan.decompositions), self.plan.filters.shape[1]
        self.cycles, self.piles = Cycles(self.plan), Piles(self.pile_rule)
        self.level, self.slope, self.anomaly = np.zeros((3, *shape))
        self.times, self.adjusted, self.pending = [], [], {}
        self.bands = [
            SimpleNamespace(count=0, square=0, recent=0, losses=np.zeros(shape))
            for _ in range(self.plan.recipe.n_bands)
        ]
        self.usual, self.negative = ErrorSize(self.quantile_recipe.size), False
        self.trust = defaultdict(lambda: np.zeros(2))
        self.awake, self.calm, self.surprises, self.surprise = np.ones(shape[0], bool), 0, 0, None
        self.steps = {}

    def band(self, lead):
        return min(int(np.log2(lead)), len(self.bands) - 1)

    def line(self):
        """The drift of each adjusted series, and the share of its variance that a line leaves."""
        n, recency = len(self.adjusted), self.tuning.drift_recency
        if n < 2:
            return np.zeros(len(self.awake)), np.ones(len(self.awake))
        weights = np.cumprod(np.r_[1, (np.arange(1, n) + recency - 1) / np.arange(1, n)])
        moments = np.cov(self.times[:n], np.transpose(self.adjusted), aweights=weights, ddof=0)
        covariance, product = moments[0, 1:], moments[0, 0] * np.diag(moments)[1:]
        misfit = np.maximum(1 - covariance**2 / np.where(product > 1e-20, product, np.inf), 0)
        doubt = np.minimum(misfit / self.tuning.drift_misfit + 2 / (n - 1) ** 2, 1)
        shrinkage = (n - 1) / (n - 1 + self.tuning.drift_count * doubt)
        return covariance / moments[0, 0] * shrinkage, misfit

    def level_at(self, lead):
        (drift, misfit), reach = self.line(), self.tuning.drift_reach * max(len(self.times), 1)
        drift = drift * lead * reach / (reach + (lead - 1) * misfit)
        rise = sum(np.exp(self.plan.filters[2] * step) for step in range(1, lead + 1))
        return self.level + self.slope * rise + np.outer(drift, self.plan.filters[3])

    def rows(self, lead):
        """The shares of the rows for the leads 1, 2, 4 and so on."""
        powers = 2 ** np.arange(len(self.bands) + 1)
        return np.array([np.interp(lead, powers, row) for row in np.eye(len(powers))])

    def evidence(self, lead):
        tuning, first = self.tuning, self.bands[0]
        total = tuning.first_rate * min(first.count, tuning.first_count) * first.losses
        for band, share in zip(self.bands, self.rows(lead) @ self.plan.sharing, strict=True):
            total += share * tuning.rate * min(band.count, tuning.loss_window) ** 0.5 * band.losses
        return total

    def weights(self, lead):
        scored = [k + 1 for k, band in enumerate(self.bands) if band.count]
        lead = min(lead, 2 ** max(scored, default=0))
        logs = (self.rows(lead) @ self.log_priors).reshape(self.level.shape) - self.evidence(lead)
        weights = np.exp(np.where(self.awake[:, None], logs - logs[self.awake].max(), -np.inf))
        return weights / weights.sum()

    def forecast(self, ahead, regression, effect):
        """`regression` and `effect` are those of the next frame."""
        age, target = self.frame - 1 - self.times[-1], self.frame + ahead - 1
        lead, weights = age + ahead, self.weights(age + ahead)
        plain = self.level_at(lead) + self.anomaly * np.exp(self.plan.filters[4] * lead)
        season = self.cycles.season(target, self.times[-1] - self.times[0] + 1)[:, None]
        size = np.where(self.cycles.multiplies[:, None], self.origin + plain, 1)
        made = SimpleNamespace(lead=lead, candidates=plain + season * size, row=None)
        made.issued = made.mixture = np.sum(weights * made.candidates)
        self.expect(made, weights)
        made.share = weights.sum(1) @ self.shares
        if np.isfinite(regression) and (ahead == 1 or not age):
            first = made if ahead == 1 else self.forecast(1, np.nan, effect)
            made.departure = regression - self.origin - first.mixture - first.share * effect
            made.row = len(self.bands) if age else self.band(ahead)
            (product, square), count = self.trust[made.row], self.tuning.trust_count
            trust = (product + count * self.prior_trust[made.row]) / (square + count)
            made.issued += np.clip(trust, 0, 1) * made.departure
        return made

    def expect(self, made, weights):
        """The size of the error, by each filter's own model and by their disagreement."""
        tuning, steps = self.quantile_recipe.growth, np.arange(1, made.lead + 1)[:, None]
        level_rate, slope_rate, log_damping, _, log_memory, _ = self.plan.filters
        rise = slope_rate * np.exp(log_damping * steps).sum(0)
        variances = (made.lead - 1) * (tuning.level * level_rate**2 + tuning.slope * rise**2)
        variances += np.exp(2 * log_memory * steps[:-1]).sum(0)
        wander = tuning.wander * (made.lead - 1) / len(self.times)
        made.growth, made.size = (1 + weights.sum(0) @ variances + wander) ** 0.5, 0
        if self.usual.size and made.lead > 1:
            size = self.usual.expected() * made.growth
            if not self.negative and self.usual.level > 0:
                ratio = (self.origin + made.mixture) / self.usual.level
                size *= max(ratio, tuning.least_ratio) ** tuning.power
            apart = np.sum(weights * (made.candidates - made.mixture) ** 2)
            made.size = (size**2 + tuning.disagreement**2 * apart) ** 0.5
            walk = np.ptp(self.piles.values) * (1 + made.lead / len(self.times)) ** 0.5
            made.size = min(made.size, tuning.most * walk)

    def result(self, made, effect):
        values, tuning, (drift, misfit) = self.piles.values, self.tuning, self.line()
        margin = tuning.margin * np.ptp(values) + abs(effect)
        with np.errstate(divide="ignore"):
            sure = misfit ** (len(values) / 2 - 1) < tuning.trend_chance
        sure &= abs(drift) * (self.times[-1] - self.times[0]) <= np.ptp(values) * (
            1 + 2 * tuning.margin
        )
        trends = np.r_[
            0, 3 * made.lead * drift[self.awake & sure & (misfit < 1 - tuning.trend_fit)]
        ]
        limits = min(values) - margin + trends.min(), max(values) + margin + trends.max()
        return self.piles.hold(np.clip(self.origin + made.issued + made.share * effect, *limits))

    def play(self, raw, regression, effect):
        for slot, band in enumerate(self.plan.slot_bands):
            if self.due[slot] < self.frame:
                fraction = (self.frame + 7 * slot) * 2654435769 % 2**32 / 2**32
                ahead = int(2**band * (1 + fraction))
                self.due[slot] = self.frame + ahead - 1
                if self.times:
                    self.pending[slot] = self.forecast(ahead, regression, effect)
        forecast = self.result(self.pending[0], effect) if self.times else np.nan
        self.trace = np.full(len(self.bands), np.nan)
        for slot, made in sorted(self.pending.items()):
            if not slot:
                self.trace[0] = made.size
            if self.due[slot] == self.frame and made.size:
                self.trace[self.band(made.lead)] = (raw - self.result(made, effect)) / made.size
        if np.isfinite(raw - forecast):
            self.usual.learn((raw - forecast) / self.pending[0].growth, forecast)
        if np.isfinite(raw):
            self.note(raw)
            value = self.screen(raw - self.origin, effect)
            for slot, made in sorted(self.pending.items()):
                if self.due[slot] == self.frame:
                    self.score(made, value, effect)
            self.learn(value - self.shares * effect)
        self.frame += 1
        return forecast

    def note(self, raw):
        values, tuning = self.piles.values, self.tuning
        if 0 < len(values) < 3 * tuning.warm_up and raw != values[-1]:
            small = abs(raw - values[-1]) * tuning.false_start < np.ptp(values)
            self.calm = self.calm + 1 if small else 0
            if self.calm >= tuning.warm_up:
                self.start()
        if not self.times:
            self.origin = raw
        if raw < 0 or (raw == 0 and not self.times):
            self.awake, self.negative = self.cycles.multiplies == 0, True
        self.piles.values.append(raw)

    def is_seasonal_edge(self, rises):
        now, periods = self.frame - self.times[0], self.plan.tables[:, 0]
        before, self.steps[rises] = self.steps.get(rises, np.nan), now
        offsets = (now - before) % periods
        slack = np.maximum(self.tuning.edge_slack * periods, 1)
        return any(now <= periods[:1] + 2) or any(np.minimum(offsets, periods - offsets) < slack)

    def screen(self, value, effect):
        if not self.times:
            return value
        made, tuning = self.pending[0], self.tuning
        band, expected = self.bands[self.band(made.lead)], made.mixture + made.share * effect
        error, size, before, self.surprise = value - expected, band.square**0.5, self.surprise, None
        if before and 4 * abs(value - before.value) < abs(error):
            if self.is_seasonal_edge(error > 0):
                return value
            self.origin, self.surprises = self.origin + value - before.expected, 0
            return before.expected
        outlier = band.count >= tuning.warm_up and abs(error) > tuning.outlier * size
        self.surprises = self.surprises + 1 if outlier else 0
        if outlier and abs(error) > tuning.step * size:
            self.surprise = SimpleNamespace(value=value, expected=expected)
        clipped = 0 < self.surprises <= tuning.patience
        return expected + np.sign(error) * tuning.outlier * size if clipped else value

    def score(self, made, value, effect):
        tuning, band = self.tuning, self.bands[self.band(made.lead)]
        mixture, count = made.mixture + made.share * effect, band.count + 1
        error = value - mixture
        band.square += (error**2 - band.square) / min(count, tuning.error_window)
        changes = np.array(self.piles.values) - self.piles.values[0]
        if self.piles.values[-1] != self.piles.values[-2]:
            band.recent += (error**2 - band.recent) / min(count, tuning.recent_window)
        unit = min(band.square, tuning.calm_ratio**2 * max(band.recent, error**2))
        if unit <= (tuning.resolution * changes[np.argmax(changes != 0)]) ** 2:
            return
        band.count = count
        if made.row is not None:
            square = unit + (made.departure / tuning.trust_cap) ** 2
            self.trust[made.row] *= 1 - 1 / tuning.trust_window
            self.trust[made.row] += made.departure * np.array([error, made.departure]) / square
        error, candidates = error / unit**0.5, made.candidates + self.shares[:, None] * effect
        distance = np.clip((candidates - mixture) / unit**0.5, -tuning.cap, tuning.cap)
        forgiven = tuning.diversity * count / (count + tuning.diversity_count)
        losses = (error - distance) ** 2 - error**2 - forgiven * distance**2
        losses *= (1 + tuning.taper) / (1 + tuning.taper * abs(error))
        rate = tuning.loss_recency / (count + tuning.loss_recency - 1)
        band.losses += max(rate, 1 / tuning.loss_window) * (losses - band.losses)

    def learn(self, values):
        level_rate, slope_rate, log_damping, _, _, anomaly_share = self.plan.filters
        first, last = (
            (self.times[0], self.times[-1]) if self.times else (self.frame, self.frame - 1)
        )
        age, spans = self.frame - last - 1, (last - first + 1, self.frame - first + 1)
        adjusted = self.cycles.adjusted(values, self.frame, spans[0], self.origin)
        level, doubt = self.level_at(age + 1), age * level_rate**2
        error = adjusted[:, None] - level
        self.times.append(self.frame)
        self.adjusted.append(adjusted)
        rate = np.maximum((level_rate + doubt) / (1 + doubt), 1 / len(self.times))
        self.level = level + rate * error
        self.anomaly = anomaly_share * (adjusted[:, None] - self.level)
        if self.bands[0].count >= self.tuning.warm_up:
            cap = self.tuning.slope_cap * self.bands[0].square ** 0.5
            error = np.clip(error, -cap, cap)
        self.slope = self.slope * np.exp(log_damping * (age + 1)) + slope_rate * error / (age + 1)
        self.cycles.learn(values, self.frame, self.origin)
        periods = self.plan.tables[:, 0]
        fresh = self.plan.table_rates @ ((spans[0] < periods) & (periods <= spans[1])) > 0
        adjusted = self.cycles.adjusted(values, self.frame, spans[1], self.origin)
        self.level[fresh], self.slope[fresh], self.anomaly[fresh] = adjusted[fresh, None], 0, 0
        self.adjusted = [np.where(fresh, adjusted, earlier) for earlier in self.adjusted]


def pooled(banks, parent):
    """The weights, (leads, candidates), that a rectangle of cells earns over its parent's."""
    banks = [bank for bank in banks if any(band.count for band in bank.bands)]
    plan, count = banks[0].plan, len(banks)
    recipe, powers = plan.recipe, 2 ** np.arange(plan.recipe.n_bands + 1)
    evidence = np.mean([[bank.evidence(lead).ravel() for lead in powers] for bank in banks], 0)
    weights = parent * np.exp(-recipe.pooling * (1 - count**-0.5) * evidence)
    first = np.exp(plan.log_prior) / np.exp(plan.log_prior).sum()
    weights /= weights.sum(1, keepdims=True)
    return (1 - recipe.independence) * weights + recipe.independence * first
