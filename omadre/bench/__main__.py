"""The `python -m omadre.bench` command."""

import argparse
import importlib
import json
import sys
from collections.abc import Sequence
from pathlib import Path

# Each is a module with `run(quick) -> report` and `render(report) -> text`.
_BENCHMARKS = {
    "tables": "the paper's four tables beside the printed values (the default)",
    "rates": "error against grid size, beside the theorems' exponents",
    "figures": "redraw the paper's figures",
    "speed": "time the kernels",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m omadre.bench",
        description="\n".join(f"{name:9}{summary}" for name, summary in _BENCHMARKS.items()),
        epilog="The exit status is 1 if a full run of the tables misses a printed value.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("benchmark", nargs="?", default="tables", choices=_BENCHMARKS)
    parser.add_argument("--quick", action="store_true", help="small grids and few replications")
    parser.add_argument("--json", action="store_true", help="print JSON in place of text")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="where figures go (default: output)"
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.output and args.benchmark != "figures":
        parser.error("--output is for figures; the other benchmarks print their results")
    options = {"folder": args.output} if args.output else {}
    try:
        benchmark = importlib.import_module(f"omadre.bench.{args.benchmark}")
        report = benchmark.run(args.quick, **options)
    except (ImportError, MemoryError, OSError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print(json.dumps(report, indent=2) if args.json else benchmark.render(report))
    return int(report.get("reproduced") is False)


if __name__ == "__main__":
    sys.exit(main())
