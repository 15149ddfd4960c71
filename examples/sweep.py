"""Close QAOA on every connected graph of up to 6 vertices, on a Dask cluster. Needs `[sweep]`.

Each task runs on one thread, so give the cluster one thread per core. A graph that passes a limit
is reported, and the sweep goes on.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import networkx as nx
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import pl_fastdla as fd

Edges = list[tuple[int, int]]


def connected_graphs(most_vertices: int) -> list[tuple[int, Edges]]:
    graphs = (graph for graph in nx.graph_atlas_g() if 2 <= len(graph) <= most_vertices)
    return [(len(graph), list(graph.edges)) for graph in graphs if nx.is_connected(graph)]


def close(graph: tuple[int, Edges], **limits: int | None) -> fd.LieAlgebra | Exception:
    """Both the algebra and the errors pickle in under 2 kB."""
    threadpool_limits(1)  # the worker's BLAS would otherwise start a thread per core
    try:
        return fd.dla(fd.models.qaoa(*graph), progress=False, **limits)
    except (fd.LimitError, fd.PrecisionError) as error:
        return error


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    if scheduler:
        with Client(scheduler) as client:
            yield client
    else:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            dashboard_address=None,
            silence_logs=logging.CRITICAL,  # workers log a lost heartbeat as the cluster closes
        )
        with cluster, Client(cluster) as client:
            yield client


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="a scheduler's address; by default, a local cluster")
    parser.add_argument(
        "--workers", type=int, help="of the local cluster; by default, one per core"
    )
    parser.add_argument("--vertices", type=int, default=6, choices=range(2, 8))
    parser.add_argument("--max-dim", type=int, help="the largest dimension for one graph")
    parser.add_argument("--max-memory", type=int, default=10**9, help="bytes for one graph")
    args = parser.parse_args()

    graphs = connected_graphs(args.vertices)
    with connect(args.scheduler, args.workers) as client:
        tasks = client.map(close, graphs, max_dim=args.max_dim, max_memory=args.max_memory)
        results = client.gather(tasks)

    dims = defaultdict(list)
    for (n, edges), result in zip(graphs, results, strict=True):
        if isinstance(result, Exception):
            print(f"Gave up on {edges}: {result}")
        else:
            dims[n].append(result.dim)
    for n, found in dims.items():
        print(f"{n} vertices: {len(found)} graphs, dimensions {min(found)} to {max(found)}")
    print(f"Closed {sum(map(len, dims.values()))} of {len(graphs)} graphs.")


if __name__ == "__main__":
    main()
