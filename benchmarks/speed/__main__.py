"""Speed, as ratios measured within this one run. Use an otherwise idle machine.

python -m benchmarks.speed                # every part, about 4 minutes
python -m benchmarks.speed pymoo latency  # some parts
"""

import argparse

from benchmarks.speed import library, service

PARTS = {
    "pymoo": service.against_pymoo,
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
    for part in chosen:
        print(f"\n## {part}\n", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
