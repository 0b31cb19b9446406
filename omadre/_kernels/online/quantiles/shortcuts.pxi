# For omadre._online.quantiles.shortcuts. These hold the GIL. None or False declines.

cdef object quantiles_around(Tracker tracker, mean, int64_t flat):
    cdef double[::1] view
    out = np.empty(tracker.n_levels)
    view = out
    tracker.play_cell(flat, NAN, mean, &view[0], 1)
    return out


def look_at_cell(Tracker tracker, shortcut, index):
    mean = shortcut.predict(index)
    return None if mean is None else quantiles_around(tracker, mean, shortcut.flat)


def learn_cell(Tracker tracker, shortcut, index, value):
    mean = shortcut.predict(index)
    if mean is None or not shortcut.update(index, value):
        return False
    tracker.play_cell(shortcut.flat, value, mean, &tracker.scratch[2, 0], 1)
    return True


def look_at_value(Tracker tracker, bank, look):
    """After a gap the lead is longer, and the quantiles need more than the mean."""
    mean = None if (<Series *>&tracker.series[0, 0]).age else bank.forecast_value(look)
    return None if mean is None else quantiles_around(tracker, mean, bank.frames_done)


def learn_value(Tracker tracker, bank, value, look, learn):
    cdef double[::1] traced
    cdef int64_t frame = bank.frames_done
    cdef int band
    traced = tracker.traced
    traced[:] = NAN
    if not bank.append_value(value, look, learn, tracker.traced):
        return False
    tracker.meet(frame, 0, value, traced[0], traced[1], &tracker.scratch[2, 0], 1)
    tracker.learn_frame(tracker.first, frame, 0)
    for band in range(tracker.later.n_bands):
        tracker.learn_band(frame, band, &traced[2 + band])
    return True
