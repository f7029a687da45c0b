"""Builds the manual as a site that works offline: sphinx-build docs site

The pages are plain Markdown, which reads well in a repository. What only the site needs is added here.
"""

import re
from importlib.metadata import version as installed
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).parent

project, release = "phevsim", installed("phevsim")
extensions = ["myst_parser", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no CSV.
html_theme, html_title = "furo", f"phevsim {release}"
html_show_copyright = html_copy_source = html_use_index = False


def _sidebar(index: str) -> str:
    """The index's pages under its headings. A page that it leaves out comes last."""
    groups = {
        heading: re.findall(r"\[([^]]+)\]\((\w+)\.md\)", text)
        for heading, text in re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", index, re.MULTILINE)
    }
    listed = {"index", *(page for pages in groups.values() for _, page in pages)}
    groups["More"] = [(file.stem, file.stem) for file in sorted(DOCS.glob("*.md")) if file.stem not in listed]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n"
        + "".join(f"{title} <{page}>\n" for title, page in pages)
        + "```\n"
        for heading, pages in groups.items()
        if pages
    )


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0].replace("](../README.md", "](index.md")
    if page == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        text = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](") + _sidebar(text)
    elif page == "examples":
        # Each section ends with the script that it links.
        text = re.sub(
            r"(\]\((\.\./examples/\w+\.py)\).*?)(?=^## |\Z)",
            r"\1\n```{literalinclude} \2\n```\n\n",
            text,
            flags=re.DOTALL | re.MULTILINE,
        )
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
