"""Sphinx's settings, for `make docs`.

The pages are plain Markdown. What only Sphinx can read is added to them here, as they are read.
"""

import re
from pathlib import Path

from reference_c import c_reference

import strictbal

ROOT = Path(__file__).resolve().parents[1]

project = "strictbal"
version = release = strictbal.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
default_role = "code"
myst_heading_anchors = 4
smartquotes = False  # the docstrings quote Python's strings

autodoc_mock_imports = ["mpi4py", "petsc4py"]
autodoc_typehints = "none"  # each docstring gives its types in words
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_member_order = "bysource"
strictbal.__all__.sort(key=lambda name: name[0].isupper())  # the functions, then their results
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
c_maximum_signature_line_length = 100

html_theme = "furo"
html_title = f"strictbal {version}"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["site.css"]


def sidebar(index: str) -> str:
    """A table of contents for each section of the first page that lists pages."""
    trees = []
    for section in index.split("\n## ")[1:]:
        if pages := re.findall(r"(?m)^- \[(.*?)\]\((.*?)\.md\)", section):
            entries = "".join(f"{title} <{page}>\n" for title, page in pages)
            caption = section.splitlines()[0]
            trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n")
    return "".join(trees)


def expand(app, page: str, source: list[str]) -> None:
    text = source[0] + sidebar(source[0]) if page == "index" else source[0]
    text = text.replace("\n\n```\n", "\n```\n")  # the blank line that ends a doctest
    text = re.sub(r"(?<=\d) (?=[nµm]?s\b)", "\N{NO-BREAK SPACE}", text)  # a time and its unit
    text = re.sub(r"<!-- module (\S+) -->", r"```{eval-rst}\n.. automodule:: \1\n```", text)
    source[0] = re.sub(r"<!-- header (\S+) -->", lambda m: c_reference(ROOT / m[1]), text)


def setup(app) -> None:
    app.connect("source-read", expand)
