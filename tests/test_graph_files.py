"""The graph files that the sweep example reads."""

import networkx as nx
import numpy as np
import pytest

from examples.graph_files import graphs_in

EDGES = [(1, 2, 0.5), (2, 3, -1.0), (3, 4, 2.0), (1, 3, 1.0), (4, 5, 1.0)]
CLEAN = "".join(f"{u} {v} {w}\n" for u, v, w in EDGES)
FILES = {
    "plain": CLEAN,
    "Gset": "5 5\n" + CLEAN,
    "DIMACS": "c one, two\np edge 5 5\n" + "".join(f"e {u} {v} {w}\n" for u, v, w in EDGES),
    "networkx": "".join(f"{u} {v} { {'weight': np.float64(w), 'x': 1} }\n" for u, v, w in EDGES),
    "comma": "Source,Target,Weight\n" + CLEAN.replace(" ", ","),
    "semicolon": "u;v;w\n\n" + CLEAN.replace(" ", "; ").replace(".", ","),
    "tab": "# a comment\n" + CLEAN.replace(" ", "\t").replace("\n", " # more\n\n"),
    "columns": "id,weight,from,to\n" + "".join(f'9,{w},"n {u}","n {v}"\n' for u, v, w in EDGES),
    "title": "Couplings of 5 spins, 2024\nMade in the lab\n\nu,v,w\n" + CLEAN.replace(" ", ","),
    "padded title": "My graph;;\n;;\nfrom;to;weight\n" + CLEAN.replace(" ", ";"),
    "empty column": "u,v,w,notes\n" + CLEAN.replace(" ", ",").replace("\n", ",\n"),
    "both ways": CLEAN + "2 1 0.5\n",
}


def read(tmp_path, data, name="graph.txt"):
    (tmp_path / name).write_bytes(data)
    return [graph for _, graph in graphs_in(tmp_path / name)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("kind", FILES)
def test_one_graph_in_many_forms(kind, encoding, newline, tmp_path):
    (graph,) = read(tmp_path, FILES[kind].replace("\n", newline).encode(encoding))
    edges = sorted(graph.edges.data("weight"))
    assert edges == sorted((u - 1, v - 1, w) for u, v, w in EDGES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2\n2 3 x y\n", "line 2: each line"),
        ("1 2 1\n2 3 nan\n", "line 2: 'nan' is not"),
        ("1;2;1,234\n", "line 1: '1,234' is not"),
        ("1 2\n\n2 2\n", "line 3: the edge joins 2 to itself"),
        ("1 2 1\n2 1 3\n", "line 2: the edge from 2 to 1 had another weight"),
        ("5 9\n" + CLEAN, "line 1: it announces 9 edges"),
        ("3 2\n1 2\n2 3\n", "line 1: this may be an edge"),
        ("a,b,year\n1,2,1999\n", "line 1: name the columns"),
        ("source,target,weight\n1,2,\n2,3,\n", "line 1: the column 'weight' is empty"),
        ("1,2\nu,v\n3,4,5\n", "line 3: each line"),
        ("# nothing\n", "no edge"),
    ],
)
def test_a_broken_file_names_its_line(text, cause, tmp_path):
    (error,) = read(tmp_path, text.encode())
    assert cause in str(error)


def test_an_empty_column_beside_edges_without_weights(tmp_path):
    (graph,) = read(tmp_path, b"source,target,notes\n1,2,\n2,3,\n")
    assert sorted(graph.edges.data("weight")) == [(0, 1, 1), (1, 2, 1)]


def test_the_formats_of_networkx(tmp_path):
    for suffix, write in {"gml": nx.write_gml, "graphml": nx.write_graphml}.items():
        write(nx.path_graph(4), path := tmp_path / f"path.{suffix}")
        assert [nx.is_isomorphic(g, nx.path_graph(4)) for _, g in graphs_in(path)] == [True]
    triangle, error, line = read(tmp_path, b"\xef\xbb\xbfBw\r1 2\rCh", "codes.g6")
    assert (len(triangle.edges), len(line.edges)) == (3, 3) and "not a g6 code" in str(error)
