"""Records the cases that have no figures yet. It never changes a figure that is recorded.

Run this file with a Python that has the release installed, so that the figures are that release's.
"""

import sys
from pathlib import Path

import conventions
import library


def main():
    # Only after the imports above, or this checkout's packages would hide the installed ones.
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from tests.release.cases import SUBJECTS
    from tests.release.figures import record_new

    print(f"Recording from {conventions.__path__[0]} and {library.__path__[0]}.")
    for subject, cases in SUBJECTS.items():
        for name in record_new(subject, cases):
            print(f"Added {subject}: {name}")


if __name__ == "__main__":
    main()
