"""Builds the site from these pages: `make site`. It needs no network, nor does the result."""

import ast
import re
from pathlib import Path

from sphinx.application import Sphinx

from nashbed.version import VERSION

project, release, copyright = "nashbed", VERSION, "The nashbed developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
exclude_patterns = ["_build"]
default_role = "code"

# Equations and anchors are written as forges render them, so each page also reads without the site.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

autodoc_typehints = "none"
autodoc_member_order = "bysource"

html_theme = "furo"
html_title = f"nashbed {VERSION}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_search_summary = False  # A browser lets no local file fetch another.

_ROOT = Path(__file__).parents[1]
_GALLERY = _ROOT / "examples" / "gallery"


def _gallery_entry(folder: Path) -> str:
    """An entry's own description, its figure beside its algorithm, and then its other files."""
    script = ast.parse((folder / "figure.py").read_text(encoding="utf-8"))
    title, _, text = (ast.get_docstring(script) or "").partition("\n")
    at = f"../examples/gallery/{folder.name}"
    inputs = sorted(each for each in folder.iterdir() if each.suffix in (".py", ".toml"))
    listings = {
        each.name: f"```{{literalinclude}} {at}/{each.name}\n:caption: {each.name}\n"
        f":language: {'python' if each.suffix == '.py' else 'toml'}\n```\n"
        for each in inputs
    }
    return (
        f"\n## {folder.name}\n\n**{title}**\n{text}\n\n"
        f"````{{container}} gallery-entry\n![{title}]({at}/figure.png)\n\n"
        f"{listings.pop('algorithm.py')}````\n\n"
        f"<details><summary>The scenario and the figure's script</summary>\n\n"
        f"{''.join(listings.values())}\n</details>\n"
    )


def _show_the_gallerys_code(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "gallery":
        folders = sorted(script.parent for script in _GALLERY.glob("*/figure.py"))
        # The table's links to files become links to the sections that show those.
        source[0] = re.sub(r"\(\.\./examples/gallery/([\w-]+)/[\w.]+\)", r"(#\1)", source[0])
        source[0] += "".join(map(_gallery_entry, folders))


def _put_the_readme_first(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        readme = (_ROOT / "README.md").read_text(encoding="utf-8")
        from_here = re.sub(r"\]\((?!https?:)", "](../", readme).replace("](../docs/", "](")
        source[0] = f"{from_here}\n{source[0]}"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _put_the_readme_first)
    app.connect("source-read", _show_the_gallerys_code)
