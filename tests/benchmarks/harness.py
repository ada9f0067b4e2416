"""What every benchmark shares: timing, peers, data, and the rows of the report."""

import os
import shutil
import subprocess
import time
from collections import namedtuple
from pathlib import Path

#: ``met`` is True or False against the target, or None for a row that has no target.
Row = namedtuple("Row", "job measured target met")


class Skip(Exception):
    """A peer or a data file is absent."""


def seconds(job, repeats=5, warm_up=True):
    """The median wall time of ``job()``."""
    if warm_up:
        job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2]


def duration(time_taken):
    return f"{time_taken * 1000:.1f} ms" if time_taken < 1 else f"{time_taken:.1f} s"


def peak_memory():
    """This process's peak in MB. Unlike ru_maxrss, it does not start from the parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def test_data():
    """The folder of publishers' files; also lets mk.load find HMD codes in it."""
    folder = os.environ.get("MORTKIT_TEST_DATA")
    if not folder:
        raise Skip("set MORTKIT_TEST_DATA to the folder that holds hmd/")
    os.environ["MORTKIT_DATA"] = str(Path(folder).resolve() / "hmd")
    return Path(folder).resolve()


def run_r(package, script, *arguments):
    """Run R code with ``package`` loaded, and return the numbers that it prints."""
    command = ["Rscript", "-e", f"suppressMessages(library({package}))"]
    if not shutil.which("Rscript") or subprocess.run(command, capture_output=True).returncode:
        raise Skip(f"R with {package} is not installed")
    command += ["-e", script, *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(word) for word in output.split()]
