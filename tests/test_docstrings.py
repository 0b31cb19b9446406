"""Each public docstring stands alone. pytest runs their examples as doctests."""

import inspect
import re

import pandas as pd
import pytest
import xarray as xr

import omadre


def methods(owner):
    names = [name for name in dir(owner) if name[0] != "_" or name == "__call__"]
    members = {name: getattr(owner, name) for name in names}
    return {k: v for k, v in members.items() if inspect.isfunction(v) or inspect.ismethod(v)}


NAMES = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (omadre, omadre.plot, omadre.signals, omadre.yardsticks)
    for name in module.__all__
    if name != "__version__"
}
ACCESSORS = {f"{type(x).__name__}.omadre": x.omadre for x in (xr.DataArray(), pd.DataFrame())}
NAMES |= {name: type(accessor) for name, accessor in ACCESSORS.items()}
CLASSES = {k: v for k, v in NAMES.items() if inspect.isclass(v) and v is not omadre.Labelled}
METHODS = {
    f"{name}.{key}": method
    for name, owner in (CLASSES | ACCESSORS).items()
    for key, method in methods(owner).items()
}


def section(doc, title):
    """Its entries, each as a heading and a description."""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", doc, re.M | re.S)
    return re.findall(r"^(\S.*)((?:\n    .*)*)", found[1], re.M) if found else []


@pytest.mark.parametrize("name", NAMES | METHODS)
def test_a_docstring_stands_alone(name):
    public = (NAMES | METHODS)[name]
    doc, signature = inspect.cleandoc(public.__doc__), inspect.signature(public)
    assert doc.split("\n")[0].endswith(".")
    assert not re.search(r"\b(as (for|in)|same as|see)\s+`", doc, re.I)

    parameters = [] if public is omadre.Rule else [p for p in signature.parameters if p != "self"]
    entries = section(doc, "Parameters")
    assert [heading.partition(" : ")[0] for heading, _ in entries] == parameters
    assert all(" : " in heading and text.endswith(".") for heading, text in entries)
    if not inspect.isclass(public) and signature.return_annotation is not None:
        ((_, text),) = section(doc, "Returns")
        assert text
    if name in NAMES and public is not omadre.Rule and ".signals." not in name:
        assert re.search(r">>> (import .*omadre|from omadre import)", doc)
