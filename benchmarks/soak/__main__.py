"""`python -m benchmarks.soak [--minutes N] [--seed N]`. Exits 1 if an invariant is broken."""

import argparse
import asyncio
import logging
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import uvloop

from benchmarks.soak.judge import INVARIANTS
from benchmarks.soak.run import Run
from benchmarks.soak.sabotage import SABOTAGES


def _listed(counts):
    return f"{counts.total():,}: " + ", ".join(f"{count:,} {name}" for name, count in counts.most_common())


def report(run):
    judge = run.judge
    print(f"Minutes: {run.elapsed / 60:.1f}\nFaults: {_listed(run.faults)}\nAnswers: {_listed(judge.answers)}")
    print(f"Write-backs: {_listed(judge.write_backs)}\nChanges at a panel: {run.panel_changes:,}")
    races = sum(subject.shared_register.races for subject in judge.subjects if subject.shared_register)
    print(f"Of these, between the read and the write of a shared register, and not judged: {races}")
    for seconds, case in sorted(judge.recoveries, reverse=True)[:3]:
        print(f"Slowest recoveries: {seconds:.1f} s, {case}")
    for name, (early, late) in judge.resources.items():
        print(f"{name.capitalize()}, early and late: {early:g}, {late:g}")
    memory = [f"{sample['memory']:g}" for sample in run.samples]
    print(f"Memory of the last process over its life: {', '.join(memory[:: len(memory) // 20 + 1])}")
    print("\n| Invariant | Checks | Broken |\n|---|---|---|")
    for name, text in INVARIANTS.items():
        print(f"| {text} | {judge.checks[name]:,} | {judge.broken[name]} |")
    for invariant, text in judge.violations:
        print(f"BROKEN {invariant}: {text}")


async def main(arguments):
    # Ended by the signal itself, the run would leave its gateway behind.
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, asyncio.current_task().cancel)
    directory = Path(tempfile.mkdtemp(prefix="hrd-soak-"))
    run = Run(directory, 60 * arguments.minutes, arguments.seed, arguments.only, arguments.sabotage)
    await run.run(keep_going=arguments.keep_going)
    report(run)
    if run.judge.violations:
        (directory / "faults.log").write_text("\n".join(run.recent))
        print(f"The list of faults and the gateway's log and state are in {directory}")
        return 1
    shutil.rmtree(directory)
    if unchecked := [name for name in INVARIANTS if not run.judge.checks[name]]:
        print(f"The run was too short to check: {', '.join(unchecked)}")
    return bool(unchecked)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=(), metavar="DEVICE", help="run these devices alone")
    parser.add_argument("--sabotage", choices=SABOTAGES, help="break the gateway on purpose")
    parser.add_argument("--keep-going", action="store_true", help="do not stop at the first broken invariant")
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    logging.getLogger("gateway").setLevel(logging.ERROR)  # The simulated upstream server logs its alarms.
    sys.exit(uvloop.run(main(parser.parse_args())))
