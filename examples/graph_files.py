"""Reading the graph files that people have, for `sweep.py`.

- .g6, .graph6, .s6 and .sparse6: one code on each line. .gml, .graphml, .gexf and .net: one graph.
- DIMACS: a line `p edge n m`, and then `e u v` or `e u v weight`.
- Gset: a line `n m`, and then m lines `u v weight`.
- An edge list: `u v`, `u v weight` or `u v {'weight': w}` on each line, between spaces, tabs,
  commas or semicolons. It may have a header row with a title above it, comments after # or %, and
  blank lines.
"""

import ast
import codecs
import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import networkx as nx

CODES = dict.fromkeys((".g6", ".graph6"), nx.from_graph6_bytes)
CODES |= dict.fromkeys((".s6", ".sparse6"), nx.from_sparse6_bytes)
PARSERS = {
    ".gml": lambda path: nx.parse_gml(text_of(path), label="id"),
    ".net": lambda path: nx.parse_pajek(text_of(path)),
    ".graphml": nx.read_graphml,
    ".gexf": nx.read_gexf,
}
END = r"(source|src|from|target|tgt|dst|dest|destination|to|node|vertex|start|end|head|tail)"
COLUMN = re.compile(rf"{END}([ _-]?(node|vertex|id|[ab\d]))*|[uvij]", re.IGNORECASE)
WEIGHT = re.compile(r"(edge[ _-]?)?(weight|w|cost|coupling|j|value)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    fields: list[str]


class Unreadable(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def graphs_in(path: Path) -> Iterator[tuple[str, nx.Graph | Exception]]:
    """A label for each graph, and the graph or what is wrong with it."""
    suffix = path.suffix.lower()
    try:
        if suffix not in CODES:
            graph = PARSERS[suffix](path) if suffix in PARSERS else edge_list(text_of(path))
            yield str(path), checked(graph)
            return
        lines = [line.strip() for line in text_of(path).splitlines()]
        if not (codes := [(n, code) for n, code in enumerate(lines, 1) if code[:1] not in "#"]):
            raise ValueError("it holds no graph")
    except (OSError, ValueError, SyntaxError, nx.NetworkXError) as error:
        yield str(path), error
        return
    for number, code in codes:
        try:
            if not re.fullmatch(r"(>>\w+<<)?:?[?-~]+", code):
                raise ValueError(f"{code!r:.30} is not a {suffix[1:]} code")
            yield f"{path}:{number}", checked(CODES[suffix](code.encode()))
        except (ValueError, IndexError, nx.NetworkXError) as error:
            yield f"{path}:{number}", error


def checked(graph: nx.Graph) -> nx.Graph:
    if not graph.number_of_edges():
        raise ValueError("it holds no edge")
    if nx.Graph(graph).number_of_edges() < graph.number_of_edges():
        raise ValueError("it joins two vertices more than once. Merge those edges")
    return nx.convert_node_labels_to_integers(nx.Graph(graph))


def text_of(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:  # UTF-16 without its mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # any code page keeps the numbers, and keeps the names apart
        return data.decode("latin-1")


def edge_list(text: str) -> nx.Graph:
    rows, graph = rows_of(text.rstrip("\x1a")), nx.Graph()
    if problem := next((row for row in rows if row.fields[0] == "p" and row.fields[3:]), None):
        rows = dimacs(problem, rows, graph)
    elif title := title_length(rows):
        rows = by_header(rows[title], rows[title + 1 :])
    elif len(rows) > 1 and is_header(rows[0], rows[1:]):
        rows = by_header(rows[0], rows[1:])
    elif len(rows) > 1 and is_count(rows[0], rows[1:]):
        rows = counted(*rows[0], rows[1:], graph)
    for line, fields in rows:
        if len(fields) not in (2, 3) or len(fields) != len(rows[0].fields) or not all(fields):
            raise Unreadable(line, "each line must have two vertices, and all or none a weight")
        (u, v), weight = map(vertex, fields[:2]), number(line, fields[2]) if fields[2:] else 1.0
        if u == v:
            raise Unreadable(line, f"the edge joins {u} to itself")
        if graph.get_edge_data(u, v, {"weight": weight})["weight"] != weight:
            raise Unreadable(line, f"the edge from {u} to {v} had another weight before")
        graph.add_edge(u, v, weight=weight)
    return graph


def rows_of(text: str) -> list[Row]:
    """All lines have one separator: the first of these that the last line has."""
    lines = [re.sub(r"(^|\s)[#%].*|^sep=.$", "", line).strip() for line in text.splitlines()]
    bare = [line.partition("{")[0] for line in lines if line.strip(",; ")]
    separator = next((mark for mark in ";\t," if bare and mark in bare[-1].strip()), " ")
    if separator == "," and re.search(r"^[^,\s]+\s+[^,\s]+\s+[^,\s]+,", bare[-1]):
        separator = " "  # the comma is in a weight
    rows = []
    for line, content in enumerate(lines, 1):
        content, brace, data = content.partition("{")
        own = separator if separator != "\t" or separator in content else " "
        content = " ".join(content.split()) if own == " " else content
        cells = csv.reader([content], delimiter=own, skipinitialspace=True)
        fields = [cell.strip() for cell in next(cells, [])]
        while fields and not fields[-1]:
            fields.pop()
        if brace:
            fields.append(weight_in(line, brace + data))
        rows += [Row(line, fields)] if fields else []
    return rows


def weight_in(line: int, data: str) -> str:
    """From the attributes that `networkx.write_edgelist` writes."""
    try:
        return str(ast.literal_eval(re.sub(r"np\.\w+\(", "(", data)).get("weight", 1))
    except (ValueError, SyntaxError, AttributeError):
        raise Unreadable(line, f"{data!r:.40} is not a dict of attributes") from None


def title_length(rows: list[Row]) -> int:
    """The number of rows above a header that names both ends. None may look like an edge."""
    for count, row in enumerate(rows[:-1]):
        if sum(bool(COLUMN.fullmatch(name)) for name in row.fields) > 1:
            return count if is_header(row, rows[count + 1 :]) else 0
        if len(row.fields) > 1 and (
            all(map(is_number, row.fields[:2])) or not is_apart(row, rows[count + 1 :])
        ):
            break
    return 0


def is_apart(row: Row, rest: list[Row]) -> bool:
    """Whether the first two fields of a row are vertices in no other row."""
    return not set(map(vertex, row.fields[:2])) & {vertex(x) for r in rest for x in r.fields[:2]}


def is_header(first: Row, rest: list[Row]) -> bool:
    if not is_apart(first, rest):
        return False
    words = not any(map(is_number, first.fields))
    numbered = all(is_number(row.fields[-1]) for row in rest)
    return words and (numbered or sum(bool(COLUMN.fullmatch(x)) for x in first.fields) > 1)


def by_header(header: Row, rows: list[Row]) -> list[Row]:
    """The columns of the two ends and the weight, wherever they are."""
    names = header.fields
    ends = [i for i, name in enumerate(names) if COLUMN.fullmatch(name)][:2]
    ends = ends if len(ends) == 2 else [0, 1]
    weights = [i for i, name in enumerate(names) if i not in ends and WEIGHT.fullmatch(name)]
    filled = {i for row in rows for i, field in enumerate(row.fields) if field}
    others = filled.intersection(range(len(names))).difference(ends)
    if len(weights) == 1 and weights[0] not in filled:
        raise Unreadable(
            header.line,
            f"the column {names[weights[0]]!r} is empty. Fill it in, or delete it for weights of 1",
        )
    if len(names) < 2 or len(weights) > 1 or (others and not weights):
        raise Unreadable(header.line, 'name the columns "source", "target" and perhaps "weight"')
    for line, fields in rows:
        if fields == names or not max(ends + weights) < len(fields) <= len(names):
            raise Unreadable(line, f"it does not fit the header on line {header.line}")
    return [Row(line, [fields[i] for i in ends + weights]) for line, fields in rows]


def is_count(first: Row, rest: list[Row]) -> bool:
    """Whether the first line gives the numbers of vertices and edges, as in Gset."""
    if len(first.fields) != 2 or not all(map(str.isdigit, first.fields)):
        return False
    if len(rest[0].fields) == 3:
        return True
    n, m = map(int, first.fields)
    ends = [vertex(x) for row in rest for x in row.fields[:2]]
    if m == len(rest) and n > 2 and set(ends) in (set(range(n)), set(range(1, n + 1))):
        raise Unreadable(
            first.line,
            "this may be an edge, or the numbers of vertices and edges. Delete it, or put the "
            'header "source target" above it',
        )
    return False


def dimacs(problem: Row, rows: list[Row], graph: nx.Graph) -> list[Row]:
    edges = [Row(line, fields[1:]) for line, fields in rows if fields[0] in ("e", "a")]
    if other := next((row for row in rows if row.fields[0] not in tuple("cpean")), None):
        raise Unreadable(other.line, "a DIMACS line must start with c, p or e")
    return counted(problem.line, problem.fields[2:4], edges, graph)


def counted(line: int, counts: list[str], rows: list[Row], graph: nx.Graph) -> list[Row]:
    """Check the edges against the numbers that a file states, and add all its vertices."""
    n, m = (int(number(line, count)) for count in counts)
    distinct = len({frozenset(row.fields[:2]) for row in rows})
    if m not in (len(rows), distinct, 2 * distinct):
        raise Unreadable(line, f"it announces {m} edges, but {len(rows)} follow")
    first = 0 if any("0" in row.fields[:2] for row in rows) else 1
    graph.add_nodes_from(range(first, first + n))
    for row in rows:
        if not all(vertex(end) in graph for end in row.fields[:2]):
            raise Unreadable(row.line, f"the vertices must be from {first} to {first + n - 1}")
    return rows


def vertex(name: str) -> int | str:
    """A spreadsheet may write 1 as 1.0."""
    return int(float(name)) if is_number(name) and float(name).is_integer() else name


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text))


def number(line: int, text: str) -> float:
    plain = text.replace("\N{MINUS SIGN}", "-")
    if not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):  # 1,234 may be a thousand
        plain = plain.replace(",", ".")
    if not is_number(plain) or not math.isfinite(float(plain)):
        raise Unreadable(line, f"{text!r:.30} is not a plain number, such as -1.5")
    return float(plain)
