"""Takes each state machine on a long random walk against the model of its device. A broken safety rule ends it."""

import argparse
import time

from tests.drivers.nord import drive_model
from tests.drivers.nordson import control_model
from tests.drivers.zones import test_rules

WALKS = {"zones": test_rules.walk, "melter": control_model.walk, "drive": drive_model.walk}
LONGEST_HISTORY = 200  # steps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=WALKS)
    parser.add_argument("--steps", type=int, default=1_000_000, help="for each machine")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.steps < 1 or arguments.steps % LONGEST_HISTORY:
        parser.error(f"--steps must be a multiple of {LONGEST_HISTORY}, as only whole histories are played")
    for name, walk in WALKS.items():
        if arguments.only in (None, name):
            started = time.monotonic()
            walk(arguments.steps, arguments.seed)
            print(f"{name}: {arguments.steps:,} steps broke no rule, in {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
