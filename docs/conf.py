"""Builds the manual as a site that works offline: sphinx-build docs site

The pages are plain Markdown, which reads well in a repository. What only the site needs is added here.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx

import simulator

DOCS = Path(__file__).parent
FIRST_PAGES = ("idea", "tutorial", "examples")

project, release = "phevsim", simulator.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "literal"  # Docstrings mark code as Markdown does.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "undoc-members": True, "inherited-members": "tuple,BaseException"}
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no CSV.
html_theme, html_title = "furo", f"phevsim {release}"
html_show_copyright = html_copy_source = False


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0].replace("](../README.md", "](index.md")
    if page == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        text = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
        others = sorted({file.stem for file in DOCS.glob("*.md")} - {"index", *FIRST_PAGES})
        text += "\n```{toctree}\n:hidden:\n" + "\n".join((*FIRST_PAGES, *others)) + "\n```\n"
    elif page == "examples":
        for script in re.findall(r"\]\((\.\./examples/\w+\.py)\)", text):
            text += f"\n## {Path(script).name}\n\n```{{literalinclude}} {script}\n```\n"
    elif page == "reference":
        for name in sorted(simulator.__all__, key=str.lower):
            kind = "class" if isinstance(getattr(simulator, name), type) else "function"
            text += f"\n```{{eval-rst}}\n.. auto{kind}:: simulator.{name}\n```\n"
    source[0] = text


def _as_rst(app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]) -> None:
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()
    # Docstrings are plain text: an indented paragraph is set as written, and bars mean an absolute value.
    paragraphs = "\n".join(lines).split("\n\n")
    marked = (f"::\n\n{each}" if each.startswith(" ") else each.replace("|", r"\|") for each in paragraphs)
    lines[:] = "\n\n".join(marked).split("\n")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _as_rst)
