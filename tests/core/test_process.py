"""Importing, choosing an instruction set, and stopping."""

import ast
import graphlib
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import omadre
from omadre._engine import memory, threads
from omadre._engine.players.base import KernelPlayer
from omadre._engine.threads import run_tasks, thread_count

PACKAGE = Path(omadre.__file__).parent


def python(code, cwd=None, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | variables
    )


def test_import_is_light_and_the_accessor_follows_xarray():
    code = (
        "import omadre, sys; print('numpy' in sys.modules); import xarray; xarray.DataArray.omadre"
    )
    result = python(code)
    assert (result.stdout, result.stderr) == ("False\n", "")


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        PACKAGE, tmp_path / "omadre", ignore=shutil.ignore_patterns("*.so", "__pycache__")
    )
    assert "pip install -e ." in python("import omadre", cwd=tmp_path).stderr


def test_the_environment_chooses_the_instruction_set():
    code = "from omadre import _kernels; print(_kernels.rounds.N_LANES)"
    assert python(code, OMADRE_SIMD="portable").stdout == "2\n"
    assert "choose from" in python(code, OMADRE_SIMD="mmx").stderr


def test_every_public_name_resolves():
    assert all(getattr(omadre, name) for name in omadre.__all__)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_run_after_the_current_blocks(monkeypatch, threads):
    calls, play = [], KernelPlayer.play

    def interrupting(*args):
        calls.append(1)
        if len(calls) == 5:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return play(*args)

    monkeypatch.setattr(KernelPlayer, "play", interrupting)
    with pytest.raises(KeyboardInterrupt):
        omadre.predict(np.ones((2, 2000, 2000)), dims=(1, 2), threads=threads)
    assert len(calls) < 100


def test_pools_do_not_nest():
    assert run_tasks(thread_count, [None, 4], threads=2) == [1, 1]


LAYERS = [
    {"_version", "_startup"},
    {"_kernels"},
    {"_engine"},
    {"_labelled", "signals", "yardsticks"},
    {"_studies"},
    {"_files", "plot"},
    {"_cli", "bench", "__main__"},
]


def imports():
    """For each module, as its parts below `omadre`, the package's modules that it imports."""
    paths = {
        tuple(
            part for part in path.relative_to(PACKAGE).with_suffix("").parts if part != "__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    found = {module: set() for module in paths if module}
    for module, imported in found.items():
        for node in ast.walk(ast.parse(paths[module].read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *parts in ((prefix + alias.name).split(".") for alias in node.names):
                    while parts and tuple(parts) not in paths:
                        parts.pop()
                    if top == "omadre" and parts and tuple(parts) != module:
                        imported.add(tuple(parts))
    return found


def test_imports_run_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    graph = imports()
    upward = [(a, b) for a in graph for b in graph[a] if height[b[0]] > height[a[0]]]
    assert upward == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)  # No cycle.


@pytest.mark.parametrize(
    ("function", "options"),
    [(omadre.predict, {"order": "random"}), (omadre.forecast, {"dim": 1}), (omadre.denoise, {})],
)
def test_fields_take_turns_where_only_one_fits(monkeypatch, rng, function, options):
    sizes, pools = [], []
    monkeypatch.setattr(threads, "how_many_fit", lambda size, most: sizes.append(size) or 1)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda *args: pools.append(args))
    function(rng.standard_normal((3, 50)), dims=1, threads=3, **options)
    assert sizes[0] > 8 * 50 and not pools


def test_as_many_jobs_run_as_fit(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 5 * 2**30)
    assert [memory.how_many_fit(size * 2**30, 4) for size in (0, 1, 2, 9)] == [4, 4, 2, 1]
