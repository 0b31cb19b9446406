"""Importing, choosing an instruction set, and stopping."""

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
from omadre._core import memory, threads
from omadre._core.threads import run_tasks, thread_count
from omadre._online.player import KernelPlayer

PACKAGE = Path(omadre.__file__).parent


def python(code, cwd=None, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | variables
    )


@pytest.mark.parametrize("modules", ["omadre, xarray", "xarray, omadre"])
def test_the_accessor_needs_no_import_hook(modules):
    hooks = "[hook for hook in sys.meta_path if hook.__module__.startswith('omadre')]"
    result = python(f"import sys, {modules}; xarray.DataArray.omadre; print({hooks})")
    assert (result.stdout, result.stderr) == ("[]\n", "")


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


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (omadre.predict, {"order": "random"}),
        (omadre.forecast, {"dim": 1}),
        (omadre.denoise, {"model": omadre.Denoiser(members=2)}),
    ],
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
