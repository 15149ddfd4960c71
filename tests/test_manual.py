"""The README and the docs: their Python blocks run, and their links lead somewhere."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest

import pl_fastdla as fd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return "".join(block for block in blocks if "import torch" not in block or find_spec("torch"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_blocks_print_what_their_comments_say(page, capsys):
    code = code_of(page)
    exec(compile(code, page.name, "exec"), {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            assert not anchor or anchor in anchors_of(target), f"{page.name} links to #{anchor}"


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    members = [name for name in vars(fd.LieAlgebra) if not name.startswith("_")]
    names = [*fd.__all__, *fd.models.__all__, *members]
    assert [name for name in names if not re.search(f"`{name}[`(]", text)] == []
