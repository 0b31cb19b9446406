"""Run a tutorial's code, and bring its printed output and its pictures up to date.

python docs/site/tutorials.py PAGE.md

Blocks of Python share one namespace, and blocks of shell run in the same scratch folder. A block of
TOML is saved there as study.toml. A block of text is replaced by what the block before it printed.
"""

import contextlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

BLOCK = re.compile(r"^```(python|sh|toml|text)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def run_block(language: str, code: str, namespace: dict[str, Any]) -> str:
    """Return what the code printed."""
    if language == "sh":
        return subprocess.check_output(["sh", "-ec", code], text=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if language == "toml":
            Path("study.toml").write_text(code)
        else:
            exec(code, namespace)
    return printed.getvalue()


def run_tutorial(page: Path) -> None:
    text, namespace, printed = page.read_text(), {"__name__": "__main__"}, ""

    def refreshed(block: re.Match) -> str:
        nonlocal printed
        if block[1] == "text":
            return f"```text\n{re.sub(r' +$', '', printed, flags=re.MULTILINE)}```"
        printed = run_block(block[1], block[2], namespace)
        return block[0]

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        text = BLOCK.sub(refreshed, text)
        for picture in re.findall(r"\]\((\S+\.png)\)", text):
            shutil.copy(Path(picture).name, page.parent / picture)
    page.write_text(text)


if __name__ == "__main__":
    run_tutorial(Path(sys.argv[1]).resolve())
