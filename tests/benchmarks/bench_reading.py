"""Reading: time and memory at one and ten times Sweden, and refusals past the limits."""

import gzip
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from .harness import Row, Skip, duration

# Each read runs in a process of its own, so that the peak of memory belongs to it alone.
CHILD = """
import json, re, sys, time
import mortkit as mk
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
before, start, error = peak(), time.process_time(), ""
try:
    getattr(mk, sys.argv[1])(*sys.argv[2:])
except mk.DataError as caught:
    error = str(caught)
print(json.dumps([time.process_time() - start, peak() - before, peak(), error]))
"""
#: Sweden has 274 years of 111 ages.
CELLS = [(year, age) for year in range(1751, 2025) for age in range(111)]


def measure(function, *paths):
    """CPU seconds, added and total peak memory in MB, and the error, if any."""
    if sys.platform != "linux":
        raise Skip("peak memory is read from /proc")
    command = [sys.executable, "-c", CHILD, function, *map(str, paths)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def hmd_files(folder, copies):
    paths = [folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt"]
    for path, size in zip(paths, (1, 100), strict=True):
        with path.open("w") as file:
            file.write("PopName  Year  Age  Female  Male  Total\n")
            for copy in range(copies):
                for i, (year, age) in enumerate(CELLS):
                    f, m = size * (9 + i / 7 + copy), size * (9 + i / 3 + copy)
                    file.write(f"P{copy} {year:8} {age:8} {f:16.2f} {m:16.2f} {f + m:16.2f}\n")
    return paths


def tidy_file(folder, copies):
    with (folder / "tidy.csv").open("w") as file:
        file.write("country;sex;year;age;deaths;exposure\n")
        for copy in range(copies):
            for sex in "FM":
                for i, (year, age) in enumerate(CELLS):
                    file.write(f"P{copy};{sex};{year};{age};{i % 900};{1000 + i + copy},25\n")
    return [folder / "tidy.csv"]


def job_reading_grows_linearly():
    for name, write in (("HMD layout", hmd_files), ("CSV with decimal commas", tidy_file)):
        with tempfile.TemporaryDirectory() as folder:
            one, ten = (measure("read_panel", *write(Path(folder), n)) for n in (1, 10))
        assert not one[3] + ten[3], one[3] + ten[3]
        for what, i, shown in (("time", 0, duration), ("memory", 1, "{:.0f} MB".format)):
            yield Row(
                f"Read ten times Sweden, {name}: {what}",
                f"{shown(ten[i])}, {ten[i] / one[i]:.1f} times that of one ({shown(one[i])})",
                "at most 15 times",
                ten[i] / one[i] <= 15,
            )


def past_the_limits(folder):
    (folder / "typo.csv").write_text("year,age,mx\n2018,60,0.01\n20190,60,0.01\n")
    yield "a year typed as 20190", folder / "typo.csv"
    with (folder / "late.csv").open("w") as file:
        file.write("country,sex,year,age,deaths,exposure\n")
        for i in range(1_900_000):
            file.write(f"P{i // 30_000},F,{1700 + i % 300},{i // 300 % 100},{i}.5,{i}00.25\n")
        file.write("P0,F,20190,0,1,100\n")
    yield "the same in the last of 1.9 million rows", folder / "late.csv"
    for name, member in (("bomb.zip", "Deaths_1x1.txt"), ("bomb.xlsx", "[Content_Types].xml")):
        with (
            zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open(member, "w") as file,
        ):
            for _ in range(1200 if name == "bomb.zip" else 300):
                file.write(b"0" * 1_000_000)
        yield "a zip bomb" if name == "bomb.zip" else "a workbook bomb", folder / name
    (folder / "bomb.gz").write_bytes(gzip.compress(b"0" * 10_000_000) * 200)
    yield "a gzip bomb", folder / "bomb.gz"
    (folder / "long.csv").write_bytes(b"year,age,mx\n" + b"2000,60,0.01\n" * 14_000_000)
    yield "14 million rows", folder / "long.csv"


def job_reading_refuses_quickly():
    with tempfile.TemporaryDirectory() as folder:
        for name, path in past_the_limits(Path(folder)):
            time, _, memory, error = measure("read", path)
            met = "limit" in error and memory < 1000
            yield Row(f"Refuse {name}", f"{duration(time)}, {memory:.0f} MB", "under 1 GB", met)
