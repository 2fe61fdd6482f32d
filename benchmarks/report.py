"""Measure the size of report pages, and how soon their map can be used in headless Chromium.

    python benchmarks/report.py results/georgia/report.html [MORE ...]

Each load is in a new browser, so nothing is cached.
"""

import argparse
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from report_page import Page, chromium  # noqa: E402

_TIMES = "return performance.getEntriesByName('usable')[0]?.startTime"


def load_seconds(path: Path) -> float:
    with chromium() as browser:
        return Page(browser).open(path.resolve()).until(lambda: browser.execute_script(_TIMES)) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", type=Path, nargs="+")
    parser.add_argument("--loads", type=int, default=5)
    options = parser.parse_args()
    print("page,mb,usable_seconds")
    for path in options.pages:
        usable = statistics.median(load_seconds(path) for _ in range(options.loads))
        print(f"{path},{path.stat().st_size / 1e6:.1f},{usable:.2f}")


if __name__ == "__main__":
    main()
