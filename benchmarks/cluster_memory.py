"""Peak memory on real dask processes: a study of 100,000 runs, and Zarr to Zarr beyond memory."""

import argparse
import resource
import sys
import time

import dask.array
import numpy as np
import xarray as xr
from cluster_processes import Cluster
from distributed import Client

import omadre
from omadre import signals

MIB = 2**20
SIDE = 128
FRAMES_A_CHUNK = 32
TILE = 512


def peak_mib():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / MIB


def many_runs(replications):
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
            f"the client's peak is {peak_mib():.0f} MiB"
        )


def archive(task, n_bytes):
    """A noisy wave of at least `n_bytes`: one huge image to denoise, or else a run of frames."""
    if task == "denoise":
        side = TILE * int(np.ceil((n_bytes / 8) ** 0.5 / TILE))
        sizes, chunks = {"y": side, "x": side}, (TILE, TILE)
    else:
        frames = FRAMES_A_CHUNK * int(np.ceil(n_bytes / 8 / SIDE**2 / FRAMES_A_CHUNK))
        sizes, chunks = {"time": frames, "y": SIDE, "x": SIDE}, (FRAMES_A_CHUNK, SIDE, SIDE)
    noise = dask.array.random.default_rng(0).normal(0, 0.3, tuple(sizes.values()), chunks=chunks)
    wave = np.sin(np.arange(sizes["x"]) / 20)
    return xr.DataArray(noise + wave, dims=list(sizes), name="value"), wave


def beyond_memory(task, model, limit_mib, ratio):
    with Cluster() as cluster, Client(cluster.address) as client:
        source, target = cluster.folder / "in.zarr", cluster.folder / "out.zarr"
        generated, wave = archive(task, ratio * limit_mib * MIB)
        cluster.add_worker("--memory-limit", limit_mib * MIB)
        generated.to_zarr(source, consolidated=False)
        data = xr.open_zarr(source, consolidated=False)["value"]
        started = time.perf_counter()
        getattr(omadre, task)(data, model).to_zarr(target, consolidated=False)
        seconds = time.perf_counter() - started
        (peak,) = client.run(peak_mib).values()

        result = xr.open_zarr(target, consolidated=False)["value"]
        error = float(((result - wave) ** 2).mean())
        print(
            f"{task}: {data.nbytes / MIB:.0f} MiB in {seconds:.0f} s on one worker limited to "
            f"{limit_mib} MiB, whose peak is {peak:.0f} MiB; MSE {error:.4f}, the input's 0.09"
        )
        if peak > limit_mib:
            sys.exit("The worker went over its limit.")


def main():
    streamed = ("denoise", "forecast", "predict")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("runs", *streamed))
    parser.add_argument("--limit", type=int, default=400, help="the worker's memory, in MiB")
    parser.add_argument("--degree", type=int, default=1, help="of the Adaptive model")
    parser.add_argument("--members", type=int, help="of the Adaptive model")
    parser.add_argument("--quick", action="store_true", help="toy sizes, to see that it runs")
    args = parser.parse_args()
    if args.task == "runs":
        many_runs(10 if args.quick else 5000)
    else:
        model = omadre.Adaptive(degree=args.degree, members=args.members)
        beyond_memory(args.task, model, args.limit, 0.02 if args.quick else 4)


if __name__ == "__main__":
    main()
