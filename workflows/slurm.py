"""A resumable study on a SLURM cluster. It has not been run on a real queue.

    pip install dask-jobqueue
    python workflows/slurm.py --interface ib0 --queue preemptible --jobs 20

Start it where it may run for hours and submit jobs. Jobs that are preempted or reach their time
limit are replaced, and if this process ends, the same command goes on from the store. Whoever can
reach a dask scheduler can run code as you, so choose an interface that is private to the cluster.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import omadre


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--interface", required=True, help="the network that joins the nodes")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--jobs", type=int, default=4, help="how many to keep in the queue")
    parser.add_argument("--cores", type=int, default=8, help="for each job")
    parser.add_argument("--side", type=int, default=256)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--store", default="output/slurm_study.nc")
    args = parser.parse_args()

    cluster = SLURMCluster(
        queue=args.queue,
        account=args.account,
        cores=args.cores,
        processes=1,  # The kernels release the GIL, and threads share one copy of the data.
        memory=f"{args.cores}GiB",
        walltime="01:00:00",
        interface=args.interface,
        # Workers keep some freed memory for the next run: see docs/clusters.md.
        job_script_prologue=[
            "export MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432"
        ],
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=[
            *("--lifetime", "55m", "--lifetime-stagger", "4m"),
            *("--dashboard-address", "127.0.0.1:0"),
        ],
    )
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum_jobs=args.jobs, maximum_jobs=args.jobs)
        print(f"Dashboard, through an SSH tunnel: {client.dashboard_link}")
        result = omadre.evaluate(
            omadre.signals.circle(args.side),
            {"mean": omadre.OMADRE(), "linear": omadre.OLRADRE()},
            noise=[0.1, 0.25, 0.5, 1.0],
            orders=["forward", "random"],
            truncation=[0.5, 1, 2, 4],
            replications=args.replications,
            client=client,
            store=args.store,
        )
    print(omadre.summarize(result).squeeze(drop=True).to_dataframe().to_string())


if __name__ == "__main__":
    main()
