"""How Sphinx builds the site from the README, these pages, the notebooks and the docstrings."""

import inspect
import sys
from typing import Any

import smoulder
from smoulder._internal import is_internal
from smoulder.results import Result
from smoulder.solvers.change_points.blocks import Blocks

project, release, copyright = "smoulder", smoulder.__version__, "The smoulder developers"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*.ipynb"]
html_theme, html_title = "furo", "smoulder"
html_show_sourcelink = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

_FOR_EXTENDERS = ("caution_on_mean", "rates", "needs_uninfected_edges")
"""Members that only somebody who adds a model needs. The page on the architecture has them."""


def _entries() -> str:
    """An entry for each public name, and then for each kind of result that a function returns."""
    lines, results = [], {"Blocks": Blocks}
    for module in (smoulder, smoulder.solvers, smoulder.simulate, smoulder.validation):
        lines += ["", module.__name__, "-" * len(module.__name__), ""]
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                lines += [f".. autoclass:: {module.__name__}.{name}", *_members(value), ""]
            elif inspect.isfunction(value):
                lines += [f".. autofunction:: {module.__name__}.{name}", ""]
                returned = inspect.signature(value).return_annotation
                returned = vars(sys.modules[value.__module__]).get(returned, returned)
                for kind in inspect.getmro(returned) if inspect.isclass(returned) else ():
                    # A base class is listed only for the attributes that it documents.
                    told = kind is returned or "Attributes" in (kind.__doc__ or "")
                    if issubclass(kind, Result) and told:
                        results[kind.__name__] = kind
    lines += [
        "",
        "Results",
        "-------",
        "",
        "Functions return these. Do not import or construct them.",
        "",
    ]
    for name, kind in sorted(results.items()):
        lines += [f".. autoclass:: {kind.__module__}.{name}()", *_members(kind), ""]
    return "\n".join(lines)


def _members(cls: type) -> list[str]:
    """The options that show a class's documented methods and properties, its bases' too."""
    if issubclass(cls, str):
        return []
    names = [
        name
        for name, member in inspect.getmembers(
            cls, lambda m: inspect.isroutine(m) or isinstance(m, property)
        )
        if name[0] != "_"
        and not is_internal(cls, name)
        and not inspect.isbuiltin(member)
        and name not in _FOR_EXTENDERS
    ]
    return [] if issubclass(cls, Exception) or not names else [f"   :members: {', '.join(names)}"]


def _add_entries(app: Any, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        source[0] += _entries()


def setup(app: Any) -> None:
    app.connect("source-read", _add_entries)
