"""Speed, as ratios measured within this one run. Use an otherwise idle machine.

python -m benchmarks.speed              # every part, about 7 minutes
python -m benchmarks.speed nsga edits   # some parts, each in under 2 minutes but for moead
"""

import argparse
import os
from collections.abc import Callable
from functools import partial

from benchmarks.speed import library, service, waits

PARTS: dict[str, Callable[[], None]] = {
    "nsga": partial(service.against_pymoo, "nsga2", "nsga3"),
    "moead": partial(service.against_pymoo, "moead"),
    "edits": waits.changed_number,
    "start": waits.new_process,
    "latency": service.latency,
    "throughput": service.throughput,
    "step": library.newton_step_against_dense,
    "scaling": library.scaling,
    "cores": library.lone_job,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    os.environ["MMDN_CACHE_DIR"] = "off"  # No figure may depend on an earlier run.
    for part in chosen:
        print(f"\n## {part}\n", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
