"""Runs the benchmarks, or those named, and writes their tables into docs/performance.md. Linux only."""

import importlib
import os
import platform
import re
import sys
import warnings
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PAGE = FOLDER.parent / "docs" / "performance.md"


def hardware() -> str:
    import pandas
    import scipy

    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    processor = f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}"
    return f"Measured on {processor} with {memory:.0f} GiB, SciPy {scipy.__version__} and pandas {pandas.__version__}."


def table(name: str) -> str:
    part = importlib.import_module(name)
    header = getattr(part, "HEADER", ("job", "measure", "result"))
    lines, last = [f"| {' | '.join(header)} |", "|" + "---|" * len(header)], ""
    for job, *others in part.measure():
        lines.append(f"| {'' if job == last else job} | {' | '.join(others)} |")
        last = job
    return "\n".join(lines)


def rewrite(name: str, text: str) -> None:
    """Replaces what stands between the page's two marks for a benchmark."""
    start, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->"
    before, rest = PAGE.read_text().split(start)
    PAGE.write_text(f"{before}{start}{text}\n{rest[rest.index(end) :]}")
    print(text, flush=True)


def main() -> None:
    sys.path.insert(0, str(FOLDER))
    warnings.simplefilter("ignore")
    names = sys.argv[1:] or [name for name in re.findall(r"<!-- (\w+) -->", PAGE.read_text()) if name != "hardware"]
    rewrite("hardware", hardware())
    for name in names:
        rewrite(name, table(name))


if __name__ == "__main__":
    main()
