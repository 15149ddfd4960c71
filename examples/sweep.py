"""Close QAOA on many graphs on a Dask cluster, and name the algebras. Needs `[sweep]`.

The graphs are those in the files given, or else every connected graph of up to 6 vertices. A file
is an edge list, perhaps with weights, or is in the Gset, DIMACS, graph6, GML or GraphML format.

Each task runs on one thread, so give the cluster one thread per core. A graph that passes a limit,
or a file that cannot be read, is reported, and the sweep goes on.
"""

import argparse
import itertools
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
from distributed import Client, LocalCluster, as_completed
from graph_files import graphs_in
from threadpoolctl import threadpool_limits

import pl_fastdla as fd


def connected_graphs(most_vertices: int) -> Iterator[tuple[str, nx.Graph]]:
    for graph in nx.graph_atlas_g():
        if 2 <= len(graph) <= most_vertices and nx.is_connected(graph):
            yield nx.to_graph6_bytes(graph, header=False).decode().strip(), graph


def close(graph: nx.Graph, **limits: float | None) -> tuple[int, str] | Exception:
    """The dimension and the name."""
    threadpool_limits(1)  # the worker's BLAS would otherwise start a thread per core
    try:
        generators = fd.models.qaoa(len(graph), graph.edges.data("weight", 1))
        algebra = fd.dla(generators, progress=False, **limits)
        return algebra.dim, algebra.name
    except (fd.LimitError, fd.PrecisionError, ValueError) as error:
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
    parser.add_argument("files", nargs="*", type=Path, help="graph files")
    parser.add_argument("--scheduler", help="a scheduler's address; by default, a local cluster")
    parser.add_argument(
        "--workers", type=int, help="of the local cluster; by default, one per core"
    )
    parser.add_argument("--vertices", type=int, default=6, choices=range(2, 8))
    parser.add_argument("--max-dim", type=int, help="the largest dimension for one graph")
    parser.add_argument("--max-memory", type=int, default=10**9, help="bytes for one graph")
    parser.add_argument("--max-seconds", type=float, default=60, help="for one graph")
    args = parser.parse_args()

    sources = map(graphs_in, args.files) if args.files else [connected_graphs(args.vertices)]
    limits = {name: value for name, value in vars(args).items() if name.startswith("max_")}
    dims, tasks, total = defaultdict(list), {}, 0
    with connect(args.scheduler, args.workers) as client:
        for label, graph in itertools.chain(*sources):
            total += 1
            if isinstance(graph, Exception):
                print(f"Cannot read {label}: {graph}.", flush=True)
            else:
                tasks[client.submit(close, graph, pure=False, **limits)] = label, len(graph)
        for task in as_completed(tasks):
            (label, n), result = tasks[task], task.exception() or task.result()
            if isinstance(result, BaseException):
                print(f"Gave up on {label}: {result}", flush=True)
            else:
                dims[n].append(result[0])
                print(f"{label}: {result[1]}", flush=True)

    for n, found in sorted(dims.items()):
        print(f"{n} vertices: {len(found)} graphs, dimensions {min(found)} to {max(found)}")
    print(f"Closed {sum(map(len, dims.values()))} of {total} graphs.")


if __name__ == "__main__":
    main()
