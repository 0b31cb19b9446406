"""Imports go one way, downwards."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import omadre

PACKAGE = Path(omadre.__file__).parent
ROOT = ("",)  # `omadre` itself, which imports every public name.
# A package may import from itself and from earlier rows.
LAYERS = [
    {"_version", "_pickles", "_kernels"},
    {"_core"},
    {"_online", "_denoise", "_labels", "signals"},
    {"_lazy", "_scores", "yardsticks"},
    {"_api"},
    {"_studies"},
    {"_accessor", "_files", "_public"},
    {"plot"},
    set(ROOT),
    {"_cli", "bench"},
    {"__main__"},
]
PATHS = {
    tuple(p for p in path.relative_to(PACKAGE).with_suffix("").parts if p != "__init__")
    or ROOT: path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(source):
    """The package's modules that some source imports, each as its parts below `omadre`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for top, *parts in ((prefix + alias.name).split(".") for alias in node.names):
                while parts and tuple(parts) not in PATHS:
                    parts.pop()
                if top == "omadre":
                    yield tuple(parts) or ROOT


def test_a_bare_import_counts_as_one_of_everything():
    for source in ("import omadre", "def f():\n    from omadre import evaluate"):
        assert list(imported_by(source)) == [ROOT]


def test_imports_run_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    graph = {
        module: set(imported_by(path.read_text())) - {module} for module, path in PATHS.items()
    }
    wrong = [
        (a, b) for a in graph for b in graph[a] if a[0] != b[0] and height[b[0]] >= height[a[0]]
    ]
    assert wrong == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)  # No cycle.


def test_the_heavy_parts_of_scipy_load_on_first_use():
    """They would cost every worker 40 MiB. Write `import scipy`, and then `scipy.optimize.nnls`."""
    code = "import sys, omadre._public; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.optimize", "scipy.signal", "scipy.stats"} & set(loaded)


def test_the_help_of_the_command_loads_no_algorithm():
    code = "import sys, omadre._cli; omadre._cli.main(['denoise', '-h']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "--max-gap" in printed and not {"omadre._api", "dask.array", "scipy"} & set(printed)
