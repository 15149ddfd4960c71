"""Configures the site of the manual. `make docs` builds it."""

import logging
import re

from sphinx_gallery.sorting import ExplicitOrder

import pl_fastdla

project = "pl_fastdla"
release = pl_fastdla.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.katex",
]
exclude_patterns = ["tutorials/*.ipynb"]
default_role = "literal"  # The docstrings mark code with single backticks.
smartquotes_action = "D"  # Dashes are converted, and quotes stay as they are in code.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
python_maximum_signature_line_length = 80

TUTORIALS = [
    "quickstart",
    "barren_plateaus",
    "controllability",
    "gates",
    "ising_vqe",
    "qiskit_qaoa",
    "fixed_depth",
    "paper_tables",
    "uccsd",
    "portfolio",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py",
    "ignore_pattern": r"(sweep|graph_files)\.py",
    "within_subsection_order": ExplicitOrder([f"{name}.py" for name in TUTORIALS]),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "image_srcset": ["2x"],
    "capture_repr": (),
}

# KaTeX writes MathML, which browsers render themselves. So no style sheet or font is fetched.
katex_options = 'output: "mathml"'
katex_css_path = "site.css"

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = False
html_theme_options = {"top_of_page_buttons": []}


def _link_to_pages(_app, _name, source):
    """Point the links to a tutorial's script, which work in the repository, at its page."""
    pattern = rf"\]\(\.\./examples/({'|'.join(TUTORIALS)})\.py\)"
    source[0] = re.sub(pattern, r"](tutorials/\1.rst)", source[0])
    source[0] = source[0].replace("](../CONTRIBUTING.md", "](contributing.md")


def setup(app):
    # A dependency of the theme turns on INFO messages for every logger.
    logging.getLogger().setLevel(logging.WARNING)
    app.connect("source-read", _link_to_pages)
