"""Starts the `mmdn` command, which is also `python -m mmdn`.

The command and the service are the packages `app` and `worker`. Many projects have modules of those names, so a wheel
keeps ours in the folder `mmdn/service`, where only this command looks for them. In a checkout they lie beside `mmdn`.
"""

import sys
from pathlib import Path


def main() -> int:
    package = Path(__file__).parent
    installed = package / "service"
    sys.path.insert(0, str(installed if installed.is_dir() else package.parent))

    from app import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
