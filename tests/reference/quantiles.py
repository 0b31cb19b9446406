"""The experts of the online quantiles, in plain Python, with a dict in place of each table.

It takes the recipe that the kernel does, and shares no code with it. Cells have three indices.
"""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from scipy import optimize, stats

from reference.bank import ErrorSize, Piles


def stretched(total):
    return total + total**3 / 6


class Pool:
    def __init__(self, recipe, layers, frame_shape, by_frames):
        self.tuning, self.layers, self.experts = recipe.tuning, [], {}
        for layer in layers:
            area = np.prod(np.minimum(frame_shape, 2**layer.others))
            together = area if by_frames else 1
            discount = min(together**recipe.independence, recipe.most_independent) / together
            own = layer._replace(
                prior_count=layer.prior_count / discount,
                step=layer.step * discount,
                memory=layer.memory * (area if layer.period else together),
                weight=layer.weight / sum(each.weight for each in layers),
            )
            self.layers.append(own)

    def keys(self, cell):
        for number, layer in enumerate(self.layers):
            along = cell[0] // 2**layer.leading
            if layer.period:
                along = int(cell[0] % layer.period * layer.bins / layer.period)
            yield number, along, cell[1] // 2**layer.others, cell[2] // 2**layer.others

    def awake(self, cell):
        return {key[0]: self.experts[key] for key in self.keys(cell) if key in self.experts}

    def shrunk(self, layer, expert, parent):
        if np.isinf(layer.prior_count):
            return parent
        parent = min(parent, self.tuning.pull * expert.total / expert.mass)
        return (expert.total + layer.prior_count * parent) / (expert.mass + layer.prior_count)

    def vote(self, cell, prior):
        awake, scales = self.awake(cell), []
        for number, layer in enumerate(self.layers):
            scale = scales[layer.parent] if layer.parent >= 0 else prior
            if number in awake:
                least = self.tuning.floor * scales[0] if scales else 0
                scale = max(self.shrunk(layer, awake[number], scale), least)
            scales.append(scale)
        scales, weights = np.array(scales), [expert.weight for expert in awake.values()]
        if not awake:
            return scales, prior
        voted = scales[list(awake)]
        voted = np.minimum(voted, self.tuning.reach * voted[np.argmax(weights)])
        return scales, np.average(voted, weights=weights)

    def learn(self, cell, scales, size, mass, gradients):
        for key, layer in zip(self.keys(cell), self.layers, strict=True):
            blank = SimpleNamespace(weight=layer.weight, total=0, mass=0, corrections=0)
            expert, kept = self.experts.setdefault(key, blank), 1 - 1 / layer.memory
            expert.total, expert.mass = kept * expert.total + size, kept * expert.mass + mass
            expert.corrections = expert.corrections + layer.step * gradients
        if self.layers and scales[0] > 0:
            experts = self.awake(cell).values()
            before = np.array([expert.weight for expert in experts])
            dealt = self.tuning.share * before.sum() * np.array([x.weight for x in self.layers])
            density = stats.t.pdf(size / mass, 7, scale=scales / self.tuning.tails / 7**0.5)
            after = (before + dealt) * density
            for expert, weight in zip(experts, after * before.sum() / after.sum(), strict=True):
                expert.weight = weight


class Experts:
    """For one band of leads. `before` is that of the band before, if this has a prior."""

    def __init__(self, recipe, levels, layers, phases, frame_shape, by_frames, before=None):
        self.tuning, self.levels, self.before = recipe.tuning, np.array(levels), before
        self.local = Pool(recipe, layers, frame_shape, by_frames)
        self.seasonal = Pool(recipe, phases, frame_shape, by_frames)
        student = stats.t(recipe.freedom)
        multiples = student.ppf(levels) / (2 * student.expect(lb=0))
        self.start = [optimize.brentq(lambda x, m=m: stretched(x) - m, -99, 99) for m in multiples]
        self.gains = np.minimum((0.05 / np.minimum(self.levels, 1 - self.levels)) ** 0.5, 3)

    def prior(self):
        if self.before is None:
            return 1.0 if self.local.layers[0].prior_count else 0.0
        return self.before.local.vote((0, 0, 0), self.before.prior())[0][0]

    def assess(self, cell, phase=1.0):
        note = SimpleNamespace(cell=cell)
        note.scales, note.local = self.local.vote(cell, self.prior())
        note.phases, note.seasonal = self.seasonal.vote(cell, phase)
        scale, awake = note.local * note.seasonal, self.local.awake(cell)
        if not self.local.layers[0].prior_count:
            scale *= 1 + self.tuning.doubt / awake[0].mass if awake else np.nan
        experts = [*awake.values(), *self.seasonal.awake(cell).values()]
        note.quantiles = scale * stretched(
            np.array(self.start) + sum(x.corrections for x in experts)
        )
        return note

    def learn(self, note, error, ties=False):
        usual = max(note.local * note.seasonal, note.scales[0])
        size = min(abs(error), self.tuning.cap * usual) if usual else abs(error)
        gradients = (self.levels - (error < note.quantiles)) * self.gains * (usual > 0) * (1 - ties)
        self.local.learn(note.cell, note.scales, size, note.seasonal, gradients)
        if note.local:
            root = note.scales[0]
            self.seasonal.learn(note.cell, note.phases, size / root, note.local / root, gradients)


class Tracker:
    """`later` has the `Experts` of each band from the second, in a run by frames."""

    def __init__(self, first, later, pile_rule, bounds):
        self.first, self.later, self.bounds = first, later, bounds
        self.piles, self.last = defaultdict(lambda: Piles(pile_rule)), {}

    def bounded(self, place, values):
        return np.clip([self.piles[place].hold(value) for value in values], *self.bounds)

    def around(self, place, mean, errors):
        return self.bounded(place, self.bounded(place, [mean]) + errors)

    def learn(self, place, note, mean, value):
        error = value - self.bounded(place, [mean])[0]
        if np.isfinite(error):
            error *= abs(error) > self.first.tuning.rounding * abs(value)
            self.first.learn(note, error, self.around(place, mean, note.quantiles) == value)

    def play_cell(self, cell, mean, value):
        note = self.first.assess(cell)
        quantiles = np.sort(self.around(None, mean, note.quantiles))
        self.learn(None, note, mean, value)
        self.piles[None].values += [value] * int(np.isfinite(value))
        return quantiles

    def assess_later(self, band, cell):
        phase = max(self.first.assess(cell).seasonal, band.tuning.floor)
        return band.assess(cell, phase**band.tuning.phase_power)

    def forecast(self, cell, now, mean, size):
        """For `cell`, when frame `now` is the next."""
        lead, note = cell[0] - self.last.get(cell[1:], now - 1), self.first.assess(cell)
        errors = note.quantiles * lead**0.5
        if lead > 1 and size > 0:
            if note.local:
                size *= (note.local / note.scales[3]) ** (
                    self.first.tuning.fading ** (lead - 1) ** 0.5
                )
            bands = np.transpose([self.assess_later(band, cell).quantiles for band in self.later])
            middles = np.arange(len(self.later)) + 1.5
            errors = size * np.array([np.interp(np.log2(lead + 0.5), middles, x) for x in bands])
        return np.sort(self.around(cell[1:], mean, errors))

    def play_frame(self, now, means, frame, trace):
        """The arrays end in the frame's two axes."""
        places = list(np.ndindex(frame.shape))
        out = [self.forecast((now, *p), now, means[p], trace[0][p]) for p in places]
        fresh = [p for p in places if self.last.get(p, now - 1) == now - 1]
        for p, note in [(p, self.first.assess((now, *p))) for p in fresh]:
            self.learn(p, note, means[p], frame[p])
        for band, errors in zip(self.later, trace[1:], strict=True):
            for p, note in [
                (p, self.assess_later(band, (now, *p))) for p in places if np.isfinite(errors[p])
            ]:
                band.learn(note, errors[p])
        for p in places:
            if np.isfinite(frame[p]):
                self.piles[p].values.append(frame[p])
                self.last[p] = now
        return np.transpose(out)


def held_trace(recipe, means, values):
    """For one cell, as the kernel's `Held` fills it in."""
    usual, last, sizes = ErrorSize(recipe.size), None, []
    for now, error in enumerate(values - means):
        age = 0 if last is None else now - 1 - last
        sizes.append(usual.expected() * (age + np.r_[1, recipe.held_leads]) ** recipe.held_power)
        if np.isfinite(error):
            usual.learn(error / (age + 1) ** recipe.held_power)
            last = now
    trace = np.full((1 + len(recipe.held_leads), len(values)), np.nan)
    trace[0] = np.array(sizes)[:, 0]
    for band, lead in enumerate(recipe.held_leads, 1):
        for start in range(0, len(values) - lead + 1, lead):
            if size := sizes[start][band]:
                trace[band, start + lead - 1] = (values[start + lead - 1] - means[start]) / size
    return trace
