"""Build the manual as a site in build/site, with warnings as errors.

The README is the front page, and its table of pages gives the navigation. The tutorials and the
pictures are run afresh on a copy of docs/, and the reference comes from the docstrings and --help.
"""

import argparse
import contextlib
import importlib
import io
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sphinx.cmd.build import build_main

from omadre import _cli

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
MODULES = "omadre", "omadre.plot", "omadre.yardsticks", "omadre.signals"


def run_examples(docs: Path) -> None:
    jobs = [(HERE / "tutorials.py", page) for page in sorted(docs.glob("tutorials/*.md"))]
    jobs.append((HERE / "diagrams.py", docs / "pictures"))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda job: subprocess.run([sys.executable, *job], check=True), jobs))


def front_page() -> str:
    text = (ROOT / "README.md").read_text().replace("](docs/", "](")
    for part, links in re.findall(r"^\| (\w[^|]*) \| (\[.*\.md\).*) \|$", text, re.MULTILINE):
        pages = re.findall(r"\]\((\S+)\.md\)", links)
        if part == "Reference":
            pages = ["functions", "commands", *pages]
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```\n"])
    return text


def functions_page() -> str:
    lines = ["Functions and classes", "=" * 21, ""]
    for module in MODULES:
        names = [name for name in importlib.import_module(module).__all__ if name[0] != "_"]
        lines += [module, "-" * len(module), "", f".. automodule:: {module}", ""]
        lines += [".. autosummary::", "   :toctree: api", "   :nosignatures:", ""]
        lines += [*(f"   {name}" for name in sorted(names, key=str.swapcase)), ""]
    return "\n".join(lines)


def usage(*command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        _cli.main([*command, "--help"])
    return printed.getvalue()


def commands_page() -> str:
    names = re.findall(r"^    (\w+)", usage(), re.MULTILINE)
    parts = [f"## omadre {name}\n\n```text\n{usage(name)}```\n" for name in names]
    return "\n".join(["# Commands and options\n", *parts])


def build() -> int:
    for folder in SOURCE, SITE:
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE, ignore=shutil.ignore_patterns("site"))
    run_examples(SOURCE)
    (SOURCE / "index.md").write_text(front_page())
    (SOURCE / "functions.rst").write_text(functions_page())
    (SOURCE / "commands.md").write_text(commands_page())
    status = build_main(["-q", "-W", "-c", str(HERE), str(SOURCE), str(SITE)])
    if not status:
        print(f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--refresh", action="store_true", help="only update docs/ itself")
    if parser.parse_args().refresh:
        run_examples(ROOT / "docs")
    else:
        sys.exit(build())
