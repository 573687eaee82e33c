"""Run the benchmarks: python -m pipelines.benchmarks [NAME ...] [--quick] [--write]."""

import argparse
import os
import pkgutil
import platform
import re
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from pipelines.benchmarks.harness import MissingError, Table

PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"


def benchmarks() -> dict[str, Callable[[bool], Iterator[Table]]]:
    """Those that the page has a section for, in its order."""
    names = re.findall(r"<!-- (\w+) -->", PAGE.read_text(encoding="utf-8"))
    present = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    return {name: import_module(f"pipelines.benchmarks.{name}").run for name in names if name in present}


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "scipy"))
    return (
        f"Machine: {os.cpu_count()} cores, {platform.machine()}, {platform.system()}; "
        f"Python {platform.python_version()}, {libraries}.\n"
    )


def write_section(name: str, text: str) -> None:
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    _, closing, after = rest.partition(f"<!-- /{name} -->")
    PAGE.write_text(f"{before}<!-- {name} -->\n{text}{closing}{after}", encoding="utf-8")


def main() -> None:
    known = benchmarks()
    parser = argparse.ArgumentParser(
        prog="python -m pipelines.benchmarks", description="Rerun the comparisons."
    )
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; all by default")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--quick", action="store_true", help="small cases, to show that the benchmarks still run"
    )
    mode.add_argument("--write", action="store_true", help="put the figures in docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    print(machine())
    for name in arguments.names or known:
        sections = []
        try:
            for table in known[name](arguments.quick):
                # A small case says nothing about a target.
                sections.append(table.markdown(verdict=not arguments.quick))
                print(sections[-1], flush=True)
        except MissingError as reason:
            print(f"Skipped {'the rest of ' * bool(sections)}{name}: {reason}.\n", file=sys.stderr)
            continue
        if arguments.write:
            write_section(name, "\n".join(sections))
            write_section("machine", machine())


if __name__ == "__main__":
    main()
