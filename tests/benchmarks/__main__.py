"""Run every ``job_*`` function of every ``bench_*.py``, or those whose name has a given word.

A job yields rows of the report, which is printed as a Markdown table.
"""

import importlib
import sys
from pathlib import Path

from .harness import Skip


def main(words):
    print("| Job | Measured | Target | Met |\n|---|---|---|---|")
    missed = 0
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        module = importlib.import_module(f".{path.stem}", __package__)
        for name, job in list(vars(module).items()):
            label = f"{path.stem}.{name}"
            if not name.startswith("job_") or (words and not any(w in label for w in words)):
                continue
            try:
                for row in job():
                    verdict = "" if row.met is None else "yes" if row.met else "**no**"
                    missed += verdict == "**no**"
                    print(f"| {row.job} | {row.measured} | {row.target} | {verdict} |", flush=True)
            except Skip as reason:
                print(f"| {label} | skipped: {reason} | | |", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
