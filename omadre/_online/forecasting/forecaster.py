"""A bank that takes up seasons as the stream goes on.

Recent frames are kept in a ring. At reviews, whose times depend on the count of frames alone, the
calendar and the ring propose seasons. If those have changed, a new bank learns the ring.
"""

import math

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.seasons import MOST_SEASONS, propose_seasons
from omadre._online.forecasting.bank import Bank
from omadre._online.forecasting.plan import bank_plan
from omadre._online.forecasting.pooling import frame_shape_of
from omadre._online.forecasting.recipe import BankRecipe
from omadre._online.piles import pile_rule
from omadre._online.player import Setting, State

# The ring holds about this many values, in a number of frames between these.
_RING_VALUES, _SHORTEST_RING, _LONGEST_RING = 2**19, 128, 4096
_FIRST_REVIEW = 4  # By then a stream's labels have shown their calendar.
_POOLING_INTERVAL = 32
_LONGEST_SEASON = 16  # In rings. One of the calendar's beyond that would cost long before it paid.
# The data are asked for seasons after this many of the calendar's shortest, within these limits.
_CYCLES_BEFORE_SEARCH, _EARLIEST_SEARCH, _LATEST_SEARCH = 8, 16, 128
_SAME_SEASON = 0.02  # Lengths that differ by less than this share are one season.


class Forecaster:
    """Its `inputs` are (channels, frames, cells): the values, the regression's forecasts of them,
    and the covariates' effects if there are any."""

    def __init__(self, recipe: BankRecipe, given: tuple[float, ...], setting: Setting) -> None:
        grid = setting.grid
        self.calendar = grid.seasons
        self._recipe, self._given, self._has_features = recipe, given, setting.n_features > 0
        self._frame_shape, self._pile_rule = frame_shape_of(grid), pile_rule(setting.bounds)
        self._threads = setting.threads
        self.n_channels, self._length, _ = ring_shape = _ring_shape(setting)
        self._found: tuple[float, ...] = ()
        self._proposed: tuple[float, ...] = ()
        self._size_tunings: tuple[dict[str, float], ...] = ()
        # A series keeps its banks for the calendar's seasons, which the next series will need too.
        self._spare_banks: dict[tuple[float, ...], Bank] = {}
        self._ring = np.zeros(ring_shape)
        self._start_bank(self._given, 0)
        self._set_review()

    @property
    def frames_done(self) -> int:
        return self.bank.kernel.frames_done

    def _start_bank(self, seasons: tuple[float, ...], first: int) -> None:
        if seasons in self._spare_banks:
            self.bank = self._spare_banks[seasons]
            self.bank.restart(first)
        else:
            plan = bank_plan(self._recipe, seasons, self._has_features)
            self.bank = Bank(plan, self._frame_shape, first, self._pile_rule, self._threads)
            self.bank.kernel.ring = self._ring
            if self._ring.shape[2] == 1 and not self._found:
                self._spare_banks[seasons] = self.bank
        self.seasons = seasons
        if self._size_tunings:
            self.bank.kernel.expect_sizes(*self._size_tunings)

    def expect_sizes(self, *tunings: dict[str, float]) -> None:
        """As the kernel's method, for this bank and all later ones."""
        self._size_tunings = tunings
        self.bank.kernel.expect_sizes(*tunings)

    def use_calendar(self, seasons: tuple[float, ...]) -> None:
        self.calendar = seasons
        self._set_review()

    def _set_review(self) -> None:
        """Pass over the times at which nothing could change, but not the end of the ring."""
        time = self.frames_done
        while True:
            time = _next_time(time, 2 if time < self._length else 1, self._length)
            if time >= self._length or (not self._given and self._may_change(time)):
                break
        self.bank.kernel.next_review = time

    def _may_change(self, now: int) -> bool:
        return self._searches(now) or self._seasons_at(now) != self.seasons

    def _searches(self, now: int) -> bool:
        wait = _CYCLES_BEFORE_SEARCH * min(self.calendar, default=0)
        return now >= min(max(wait, _EARLIEST_SEARCH), _LATEST_SEARCH)

    def _calendar_at(self, now: int) -> tuple[float, ...]:
        """A season is of no use in its first cycle, so it can wait while the ring holds all."""
        longest = 2 * now if now < self._length else _LONGEST_SEASON * self._length
        return tuple(period for period in self.calendar if period <= longest)

    def _seasons_at(self, now: int) -> tuple[float, ...]:
        calendar = self._calendar_at(now)
        return calendar + tuple(p for p in self._found if not _among(p, calendar))

    def play(self, inputs: Floats, out: Floats, trace: Floats | None = None) -> None:
        """Forecast and then learn each frame. `trace` is as for the kernel."""
        while len(out):
            row, review = self.frames_done % self._length, self.bank.kernel.next_review
            count = min(len(out), review - self.frames_done)
            self._ring[:, row : row + count] = inputs[:, :count]
            self._teach(inputs[:, :count], out[:count], trace)
            inputs, out, trace = inputs[:, count:], out[count:], from_frame(trace, count)
            if self.frames_done == review:
                if not self._given:
                    self._review()
                self._set_review()

    def _teach(self, inputs: Floats, out: Floats, trace: Floats | None = None) -> None:
        """Run the bank, with pauses for its cells to pool their evidence."""
        while len(out):
            now = self.frames_done
            pause = _next_time(now, 2, _POOLING_INTERVAL) if out.shape[1] > 1 else math.inf
            count = int(min(len(out), pause - now))
            effects = inputs[2, :count] if self._has_features else None
            self.bank.play(inputs[0, :count], inputs[1, :count], effects, out[:count], trace)
            inputs, out, trace = inputs[:, count:], out[count:], from_frame(trace, count)
            if self.frames_done == pause:
                self.bank.pool()

    def _review(self) -> None:
        now = self.frames_done
        first = max(now - self._length, 0)
        # Once the ring is full, reviews come just as it has been written round.
        recent = self._ring[:, : now - first]
        if self._searches(now):
            values = recent[0] - recent[2] if self._has_features else recent[0]
            self._consider(propose_seasons(values, self._calendar_at(now)))
        if (seasons := self._seasons_at(now)) != self.seasons:
            self._start_bank(seasons, first)
            self._teach(recent, np.empty(recent.shape[1:]))

    def _consider(self, proposed: tuple[float, ...]) -> None:
        if self.frames_done <= self._length:
            self._found = proposed or self._found
        else:  # A new bank forgets what the ring has, so a season must show in two rings running.
            new = (p for p in proposed if _among(p, self._proposed) and not _among(p, self._found))
            self._found = (*self._found, *new)[-MOST_SEASONS:]
        self._proposed = proposed

    def get_state(self) -> State:
        lengths = self.calendar, self.seasons, self._found, self._proposed
        return {
            "seasons": [list(map(float, each)) for each in lengths],
            "ring": self._ring,
            "bank": self.bank.get_state(),
        }

    def set_state(self, state: State, frames_done: int) -> None:
        self.calendar, seasons, self._found, self._proposed = map(tuple, state["seasons"])
        self._ring[...] = state["ring"]
        self._start_bank(seasons, frames_done)
        self._set_review()
        self.bank.set_state(state["bank"])


def bytes_needed(recipe: BankRecipe, given: tuple[float, ...], setting: Setting) -> int:
    """Unless the data propose seasons of their own."""
    plan = bank_plan(recipe, given or setting.grid.seasons, setting.n_features > 0)
    return 8 * (int(plan.offsets[-1]) * setting.grid.frame_size + math.prod(_ring_shape(setting)))


def from_frame(trace: Floats | None, frame: int) -> Floats | None:
    return None if trace is None else trace[:, frame:]


def _ring_shape(setting: Setting) -> tuple[int, int, int]:
    size = setting.grid.frame_size
    length = 1 << (_RING_VALUES // max(size, 1)).bit_length() >> 1
    return 2 + (setting.n_features > 0), min(max(length, _SHORTEST_RING), _LONGEST_RING), size


def _next_time(now: int, per_doubling: int, longest_wait: int) -> int:
    """Times that come ever less often, up to a limit. Both arguments are powers of two."""
    wait = min(max((1 << now.bit_length()) // (2 * per_doubling), 1), longest_wait)
    return max((now // wait + 1) * wait, _FIRST_REVIEW)


def _among(period: float, others: tuple[float, ...]) -> bool:
    return any(math.isclose(period, other, rel_tol=_SAME_SEASON) for other in others)
