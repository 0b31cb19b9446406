"""Flag the readings of a sensor that its own past makes surprising, as they arrive.

The sensor and its faults are simulated. Put your own stream in `simulate`'s place.

python workflows/anomalies.py [--quick] [--plot anomalies.png]
"""

import argparse

import numpy as np
import pandas as pd

import omadre

LEVELS = [0.001, 0.999]  # About one sound reading in 500 is flagged.
WARM_UP = pd.Timedelta(days=7)


def simulate(days: int) -> tuple[pd.Series, dict[str, pd.Timestamp]]:
    """A flow every ten minutes, noisy by day and calm at night, and when its faults begin."""
    rng = np.random.default_rng(0)
    time = pd.date_range("2025-03-03", periods=144 * days, freq="10min", name="time")
    day = np.maximum(np.sin(np.pi * (time.hour + time.minute / 60 - 6) / 16), 0)
    flow = pd.Series(
        20 + 30 * day + (0.2 + 3 * day) * rng.standard_normal(len(time)), time, name="flow"
    )
    faults = {
        "a small leak at night": time[144 * (days - 7) + 15],
        "a spike at noon": time[144 * (days - 5) + 72],
        "a valve left half shut": time[144 * (days - 2) + 60],
    }
    leak, spike, valve = faults.values()
    flow[leak : leak + pd.Timedelta(minutes=30)] += 2.5  # By day this would be ordinary noise.
    flow[spike] += 25
    flow[valve:] -= 18
    return flow.mask(rng.random(len(time)) < 0.01), faults


def watch(readings: pd.Series) -> pd.DataFrame:
    """The interval that was expected of each reading, from the readings before it alone."""
    # With robust=True a spike hardly moves the next forecasts.
    learner = omadre.Learner((None,), omadre.Adaptive(robust=True), quantiles=LEVELS)
    # Batches of any size give the same result. Between them, `learner.save` may keep the state.
    batches = (batch for _, batch in readings.groupby(pd.Grouper(freq="D")))
    return pd.concat(learner.extend(batch, quantiles=LEVELS) for batch in batches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="15 days in place of 40")
    parser.add_argument("--plot", metavar="FILE", help="draw the last eight days")
    arguments = parser.parse_args()
    readings, faults = simulate(15 if arguments.quick else 40)

    band = watch(readings)[readings.index[0] + WARM_UP :]
    readings = readings[band.index]
    flagged = readings[(readings < band[LEVELS[0]]) | (readings > band[LEVELS[1]])]
    print(f"{len(flagged)} of {len(readings)} readings were flagged.")
    for fault, start in faults.items():
        print(f"{fault}, at {start}: {'flagged' if start in flagged else 'missed'}")
    if arguments.plot:
        from omadre import plot

        start = readings.index[-8 * 144]
        figure = plot.comparison(readings[start:], band[start:])
        figure.axes[0].plot(flagged[start:], "kx")
        figure.savefig(arguments.plot)


if __name__ == "__main__":
    main()
