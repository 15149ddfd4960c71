"""Close QAOA on many graphs on a Dask cluster, and name the algebras. Needs `[sweep]`.

The graphs are those in the files given, or else every connected graph of up to 6 vertices. A file
that ends in .g6 or .graph6 has one graph6 code on each line. Any other is one edge list, with two
vertices and perhaps a weight on each line.

Each task runs on one thread, so give the cluster one thread per core. A graph that passes a limit
is reported, and the sweep goes on.
"""

import argparse
import itertools
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import pl_fastdla as fd


def connected_graphs(most_vertices: int) -> Iterator[tuple[str, nx.Graph]]:
    for graph in nx.graph_atlas_g():
        if 2 <= len(graph) <= most_vertices and nx.is_connected(graph):
            yield nx.to_graph6_bytes(graph, header=False).decode().strip(), graph


def graphs_in(path: Path) -> Iterator[tuple[str, nx.Graph]]:
    if path.suffix not in (".g6", ".graph6"):
        yield str(path), nx.convert_node_labels_to_integers(nx.read_weighted_edgelist(path))
        return
    for number, line in enumerate(path.read_bytes().split(), 1):
        yield f"{path}:{number}", nx.from_graph6_bytes(line)


def close(graph: nx.Graph, **limits: float | None) -> tuple[int, str] | Exception:
    """The dimension and the name."""
    threadpool_limits(1)  # the worker's BLAS would otherwise start a thread per core
    try:
        generators = fd.models.qaoa(len(graph), graph.edges)
        for label, (*_, weight) in zip(generators[0], graph.edges.data("weight", 1), strict=False):
            generators[0][label] = weight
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
    parser.add_argument("files", nargs="*", type=Path, help="graph6 files or edge lists")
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
    labels, graphs = zip(*itertools.chain(*sources), strict=True)
    with connect(args.scheduler, args.workers) as client:
        tasks = client.map(
            close,
            graphs,
            max_dim=args.max_dim,
            max_memory=args.max_memory,
            max_seconds=args.max_seconds,
        )
        results = client.gather(tasks)

    dims = defaultdict(list)
    for label, graph, result in zip(labels, graphs, results, strict=True):
        if isinstance(result, Exception):
            print(f"Gave up on {label}: {result}")
        else:
            dims[len(graph)].append(result[0])
            print(f"{label}: {result[1]}")
    for n, found in sorted(dims.items()):
        print(f"{n} vertices: {len(found)} graphs, dimensions {min(found)} to {max(found)}")
    print(f"Closed {sum(map(len, dims.values()))} of {len(graphs)} graphs.")


if __name__ == "__main__":
    main()
