"""Each lesson's peak memory, in a kernel of its own."""

import sys

import nbformat
from nbclient import NotebookClient

from tests.benchmarks.harness import Row, Skip
from tests.course.lessons import LESSONS

#: What mybinder.org guarantees, in MB.
LIMIT = 450

# Linux's ru_maxrss starts from the parent's peak, so the kernel reads its own high-water mark.
USAGE = """
import pathlib, re, resource, time
status = pathlib.Path("/proc/self/status")
if status.exists():
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak, time.process_time())
"""


def job_lesson_memory():
    if sys.platform == "win32":
        raise Skip("peak memory is measured on Linux and macOS only")
    for path in LESSONS:
        notebook = nbformat.read(path, as_version=4)
        notebook.cells.append(nbformat.v4.new_code_cell(USAGE))
        NotebookClient(notebook, resources={"metadata": {"path": str(path.parent)}}).execute()
        peak, cpu = map(float, notebook.cells[-1].outputs[0].text.split())
        measured = f"{peak / 1e6:.0f} MB, {cpu:.1f} s of CPU"
        yield Row(f"Kernel of {path.stem}", measured, f"under {LIMIT} MB", peak < LIMIT * 1e6)
