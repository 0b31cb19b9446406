"""The simulations of Chatterjee and Goswami, as resumable studies to adapt.

    python workflows/paper_studies.py

Stop it at any time, or raise --replications: the next call runs only what is missing. It uses the
paper's formula for λ throughout. `python -m omadre.bench` sets the results beside the printed ones.
"""

import argparse
from pathlib import Path

import xarray as xr

import omadre
from omadre import signals


def series_study(length: int, **options: object) -> xr.Dataset:
    models = {
        "mean": omadre.OMADRE(),
        "linear": omadre.OLRADRE(degree=1),
        "quadratic": omadre.OLRADRE(degree=2),
    }
    truth = signals.sinusoid(length)
    return omadre.evaluate(truth, models, noise=[0.5, 1, 2], orders=["both"], **options)


def image_study(side: int, **options: object) -> xr.Dataset:
    names = ["box", "circle", "bump"]
    images = [getattr(signals, name)(side) for name in names]
    truth = xr.DataArray(images, {"image": names}, ["image", "y", "x"])
    models = {"mean": omadre.OMADRE()}
    return omadre.evaluate(truth, models, noise=0.25, orders=["random"], dims=["y", "x"], **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--lengths", type=int, nargs="+", default=[2**10, 2**12, 2**14])
    parser.add_argument("--sides", type=int, nargs="+", default=[64, 128, 256])
    parser.add_argument("--folder", type=Path, default=Path("output/paper"), help="for the stores")
    args = parser.parse_args()

    for study, sizes in ((series_study, args.lengths), (image_study, args.sides)):
        for size in sizes:
            store = args.folder / f"{study.__name__}_{size}.nc"
            result = study(size, replications=args.replications, store=store)
            summary = omadre.summarize(result)[["mse", "standard_error"]].squeeze(drop=True)
            print(f"\n{store}\n{summary.to_dataframe().round(4)}")


if __name__ == "__main__":
    main()
