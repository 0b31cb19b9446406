"""Peak memory on real dask processes: a study of 100,000 runs, and Zarr to Zarr beyond memory.

The Zarr runs cover over 1 GiB, which takes the default model a long time. For a short run of
`forecast` or `predict`, add `--model paper`.
"""

import argparse
import math
import sys
import time

import dask.array
import numpy as np
import xarray as xr
from cluster_processes import Cluster
from distributed import Client

import omadre
from omadre import signals
from omadre.bench._measure import peak_bytes

MIB = 2**20
MODELS = {
    "default": omadre.Adaptive(),
    "light": omadre.Denoiser(degree=0, members=1),
    "paper": omadre.OMADRE(2.0),
}
CHUNKS = {
    "series": {"time": 2**18},
    "image": {"y": 512, "x": 512},
    "frames": {"time": 16, "y": 128, "x": 128},
}


def many_runs(replications: int) -> None:
    with Cluster() as cluster, Client(cluster.address) as client:
        cluster.add_worker()
        cluster.add_worker()
        started = time.perf_counter()
        result = omadre.evaluate(
            signals.piecewise_constant(256),
            {"mean": omadre.OMADRE(), "linear": omadre.OLRADRE()},
            noise=[0.5, 1.0],
            truncation=[2, 4, 8, 16, 32],
            replications=replications,
            regions=np.arange(256) // 32,
            client=client,
            store=cluster.folder / "study.nc",
        )
        seconds = time.perf_counter() - started
        stored = xr.load_dataset(cluster.folder / "study.nc")
        xr.testing.assert_equal(stored, result)
        print(
            f"{int((stored.status == 2).sum()):,} runs stored in {seconds:.0f} s; "
            f"the client's peak is {peak_bytes() / MIB:.0f} MiB"
        )


def archive(layout: str, n_bytes: float) -> tuple[dask.array.Array, xr.DataArray]:
    """A wave along the last axis, and the same with noise, of at least `n_bytes`."""
    chunk = CHUNKS[layout]
    n_chunks = n_bytes / 8 / math.prod(chunk.values())
    growing = list(chunk) if layout == "image" else ["time"]
    count = math.ceil(n_chunks ** (1 / len(growing)))
    shape = [side * count if dim in growing else side for dim, side in chunk.items()]
    chunks = tuple(chunk.values())
    wave = np.sin(dask.array.arange(shape[-1], chunks=chunks[-1]) / 200)
    noise = dask.array.random.default_rng(0).normal(0, 0.3, shape, chunks=chunks)
    return wave, xr.DataArray(noise + wave, dims=list(chunk), name="value")


def beyond_memory(
    task: str, layout: str, model: object, limit_mib: int, ratio: float, fill: bool
) -> None:
    """The worker has dask's default settings, under which its nanny kills it near the limit."""
    with Cluster() as cluster, Client(cluster.address) as client:
        source, target = cluster.folder / "in.zarr", cluster.folder / "out.zarr"
        wave, generated = archive(layout, ratio * limit_mib * MIB)
        cluster.add_worker("--memory-limit", limit_mib * MIB, nanny=True)
        with dask.config.set(scheduler="synchronous"):
            generated.to_zarr(source, consolidated=False)
        data = xr.open_zarr(source, consolidated=False)["value"]
        client.wait_for_workers(1)
        first_worker, started = client.nthreads(), time.perf_counter()
        getattr(omadre, task)(data, model, fill=fill).to_zarr(target, consolidated=False)
        seconds = time.perf_counter() - started
        peak = max(client.run(peak_bytes).values()) / MIB

        result = xr.open_zarr(target, consolidated=False)["value"]
        error = float(((result - wave) ** 2).mean().compute(scheduler="synchronous"))
        print(
            f"{task}: {data.nbytes / MIB:.0f} MiB in {seconds:.0f} s on one worker limited to "
            f"{limit_mib} MiB, whose peak is {peak:.0f} MiB; MSE {error:.4f}, the input's 0.09"
        )
        if peak > limit_mib or client.nthreads() != first_worker:
            sys.exit("The worker went over its limit.")


def main() -> None:
    streamed = ("denoise", "forecast", "predict")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("runs", *streamed))
    parser.add_argument("--layout", choices=CHUNKS, default="series")
    parser.add_argument("--limit", type=int, default=320, help="the worker's memory, in MiB")
    parser.add_argument("--model", choices=MODELS, default="default")
    parser.add_argument("--times", type=float, default=4, help="the array's size over the limit")
    parser.add_argument("--fill", action="store_true", help="pass fill=True")
    parser.add_argument("--quick", action="store_true", help="toy sizes, to see that it runs")
    args = parser.parse_args()
    if args.task == "runs":
        many_runs(10 if args.quick else 5000)
    else:
        ratio = 0.005 if args.quick else args.times
        beyond_memory(args.task, args.layout, MODELS[args.model], args.limit, ratio, args.fill)


if __name__ == "__main__":
    main()
