"""Run the commands beside the manual's figures, and put the tables that they print in place.

python benchmarks/refresh.py PAGE.md ... [--only WORD]

A figure's command stands alone in a block of shell, and its tables follow that block directly.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

TABLE = r"(?:^\|.*\n)+"
COMMAND = r"^```sh\npython ((?:benchmarks/(?!refresh)|-m omadre\.bench).*)\n```\n"


def refresh(page: Path, only: str) -> None:
    for command in re.finditer(COMMAND, page.read_text(), re.MULTILINE):
        if only in command[1]:
            print(f"{page}: python {command[1]}", file=sys.stderr)
            printed = subprocess.check_output([sys.executable, *shlex.split(command[1])], text=True)
            tables = "".join(f"\n{table}" for table in re.findall(TABLE, printed, re.MULTILINE))
            before, after = page.read_text().split(command[0])
            after = re.sub(rf"\A(?:\n{TABLE})*", "", after, flags=re.MULTILINE)
            page.write_text(before + command[0] + tables + after)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="+", type=Path)
    parser.add_argument("--only", default="", metavar="WORD", help="the commands that hold it")
    arguments = parser.parse_args()
    for page in arguments.pages:
        refresh(page, arguments.only)
