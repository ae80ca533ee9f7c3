"""The nodes at 1 kHz under random mode changes, outliers, dropouts and restarts. Exits with 1 on any fault. Linux only.

python benchmarks/soak.py [--minutes 10] [--rate 1000] [--seed 0] [--keep FOLDER]

The mode changes every 0.5 to 4 s, with blips of up to 25 ms that must not be followed. The plant differs from the
detector's models. The faults are:

- Wrong: gains for a mode that the plant was not in, then or in the second before. That includes the held mode which a
  controller gets when it restarts during a dropout, so a long run can fail on it.
- Missed: other gains than the plant's, a second into a stretch without a dropout or a restart.
- A crash, or memory that grows by 2 MiB over the middle of the run. Some growth is not ours: a bare rclpy subscriber
  keeps about 9 KiB for each publishing process that is killed.
"""

import argparse
import itertools
import os
import re
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from measuring import print_table
from mode_detector.base.files import write_text
from mode_detector.nodes.process import children
from mode_detector.offline.design.detector import design_detector
from soaking.timetable import GAINS, Timetable, draw_timetable, soak_plant
from soaking.verdict import ALLOWANCE, judge

RESTART_PERIOD = 15.0  # seconds from one process being back to the end of the next
DISCOVERY = 5.0  # seconds that a new process gets to find the others; Fast DDS announces itself every 3 s
START_LIMIT = 120.0
LONG_LIFE = (0.25, 0.85)  # the part of the run in which detector and supervisor live on, so that a leak shows
GROWTH_LIMIT = 2.0  # MiB
NODES = ("detector", "supervisor")


class Member:
    """A process through all its lives, each with a log of its own."""

    def __init__(self, name: str, command: list[str], folder: Path) -> None:
        self.name, self.logs, self.faults = name, [], []
        self._command, self._folder = command, folder

    def start(self) -> None:
        self.logs.append(self._folder / f"{self.name}_{len(self.logs)}.log")
        with self.logs[-1].open("w") as log:
            self.process = children.start_process(self._command, stdout=log, stderr=log, cwd=Path(__file__).parent)

    def wait_until_active(self) -> None:
        deadline = time.monotonic() + START_LIMIT
        while "Now active." not in self.logs[-1].read_text():
            if time.monotonic() > deadline or self.process.poll() is not None:
                sys.exit(f"The {self.name} did not start:\n{self.logs[-1].read_text()}")
            time.sleep(0.05)

    def end(self, signal_number: int) -> None:
        if self.process.poll() is not None:
            self.faults.append(f"the {self.name} ended by itself with status {self.process.returncode}")
            return
        self.process.send_signal(signal_number)
        if self.process.wait(START_LIMIT) and signal_number != signal.SIGKILL:
            self.faults.append(f"the {self.name} left with status {self.process.returncode} when asked to")

    def usage(self) -> tuple[float, float, float]:
        """The time, the seconds of CPU used, and the MiB of private memory."""
        folder = Path("/proc", str(self.process.pid))
        ticks = (folder / "stat").read_text().rpartition(")")[2].split()[11:13]
        found = re.search(r"RssAnon:\s+(\d+)", (folder / "status").read_text())
        return time.time(), sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(found[1]) / 1024 if found else np.nan


class Soak:
    def __init__(self, timetable: Timetable, seconds: float, folder: Path) -> None:
        self.timetable, self.seconds = timetable, seconds
        self.restarts: list[tuple[float, float, str]] = []
        self.usage: dict[str, list[tuple[float, float, float]]] = {name: [] for name in NODES}
        self.loads: list[float] = []
        self._origin_file = folder / "origin"
        self._origin_file.unlink(missing_ok=True)
        np.save(folder / "rows.npy", timetable.rows)
        design = design_detector(timetable.plant)
        design.detector()  # compiles it once
        design.save(folder / "design.json")
        parameters = {"design_file": folder / "design.json"}
        driver_arguments = map(str, (folder / "rows.npy", self._origin_file, timetable.plant.dt))
        commands = {
            "driver": [sys.executable, "-m", "soaking.driver", *driver_arguments],
            "controller": children.node_command("soaking.controller"),
            "detector": children.node_command(children.DETECTOR, parameters),
            "supervisor": children.node_command(children.SUPERVISOR, parameters),
        }
        self.members = {name: Member(name, command, folder) for name, command in commands.items()}

    def now(self) -> float:
        return time.time() - self.origin

    def run(self) -> None:
        for member in self.members.values():
            member.start()
        for member in self.members.values():
            member.wait_until_active()
        self.origin = time.time() + DISCOVERY
        write_text(self._origin_file, str(round(self.origin * 1e9)))
        turns, due = itertools.cycle(reversed(self.members.values())), RESTART_PERIOD / 2
        while (now := self.now()) < self.seconds:
            long_life = LONG_LIFE[0] < now / self.seconds < LONG_LIFE[1]
            if now >= due:
                self._restart(next(member for member in turns if not (long_life and member.name in NODES)))
                due = self.now() + RESTART_PERIOD
            elif long_life:
                for name in NODES:
                    self.usage[name].append(self.members[name].usage())
            self.loads.append(os.getloadavg()[0])
            time.sleep(0.5)
        for member in self.members.values():
            member.end(signal.SIGTERM)

    def _restart(self, member: Member) -> None:
        start = self.now()
        member.end(signal.SIGKILL if len(member.logs) % 3 else signal.SIGINT)
        member.start()
        member.wait_until_active()
        self.restarts.append((start, self.now() + DISCOVERY, member.name))

    def gains(self) -> list[tuple[float, str | None]]:
        """When the controller got whose gains, by its own account."""
        modes = {values: mode for mode, values in GAINS.items()}
        ends = [start for start, _, name in self.restarts if name == "controller"]
        changes: list[tuple[float, str | None]] = []
        for log, end in zip(self.members["controller"].logs, [*ends, self.seconds], strict=True):
            for when, values in re.findall(r"^gains (\S+) (.*)$", log.read_text(), re.MULTILINE):
                numbers = tuple(map(float, values.split()))
                changes.append((float(when) - self.origin, modes.get(numbers, str(numbers))))
            changes.append((max([end, *(time for time, _ in changes[-1:])]), None))
        return changes

    def crashes(self) -> list[str]:
        logs = [log for member in self.members.values() for log in member.logs]
        raised = [f"{log.name} holds a traceback" for log in logs if "Traceback" in log.read_text()]
        return raised + [fault for member in self.members.values() for fault in member.faults]


def report(soak: Soak) -> bool:
    """Print the figures, and return whether the soak has passed."""
    timetable, gains = soak.timetable, soak.gains()
    verdict = judge(timetable.stays, timetable.dropouts + [restart[:2] for restart in soak.restarts], gains)
    delays = np.percentile(verdict.delays or [np.nan], [50, 99, 100]) * 1e3
    rows = [
        ("run", f"{soak.seconds:g} s at {1 / timetable.plant.dt:g} Hz"),
        ("machine", f"mean load {statistics.mean(soak.loads):.1f} on {os.cpu_count()} cores"),
        ("disturbances", f"{timetable.blips} blips, {timetable.outliers} outliers, {len(timetable.dropouts)} dropouts"),
        ("restarts", ", ".join(f"{name} {len(member.logs) - 1}" for name, member in soak.members.items())),
        ("stays in a mode", f"{len(timetable.stays)}, of which {verdict.followed} got their gains"),
        ("missed", f"{len(verdict.missed)} of the {verdict.due} with {ALLOWANCE:g} s undisturbed"),
        ("wrong", f"{len(verdict.wrong)} of {sum(mode is not None for _, mode in gains)} changes of gains"),
        ("change to gains", "median {:.0f} ms, 99% {:.0f} ms, longest {:.0f} ms".format(*delays)),
        ("crashes", str(len(soak.crashes()))),
    ]
    faults = [f"wrong gains {mode} at {when:.3f} s" for when, mode in verdict.wrong]
    faults += [f"missed {mode} from {when:.3f} s" for when, mode in verdict.missed]
    faults += soak.crashes() + ["no change could be judged"] * (not verdict.due)
    for name, usage in soak.usage.items():
        if len(usage) < 2:
            faults.append(f"the run was too short to watch the {name}'s memory")
            continue
        first = usage[len(usage) // 10]
        seconds, busy, growth = np.subtract(usage[-1], first)
        rows.append((name, f"{busy / seconds:.0%} of a core; {first[2]:.1f} MiB, {growth:+.1f} in {seconds:.0f} s"))
        if not growth <= GROWTH_LIMIT:
            faults.append(f"the {name}'s memory grew by {growth:.1f} MiB")
    print_table("Soak", ("", ""), rows)
    if faults:
        print(*(f"{name} away from {start:.2f} s to {end:.2f} s" for start, end, name in soak.restarts), sep="\n")
    print(*(f"FAULT: {fault}" for fault in faults), "FAILED" if faults else "passed", sep="\n")
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--rate", type=int, default=1000, help="samples a second")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the logs here")
    arguments = parser.parse_args()
    if not (0.25 <= arguments.minutes <= 240 and 200 <= arguments.rate <= 2000):
        parser.error("--minutes must be from 0.25 to 240, and --rate from 200 to 2000")
    seconds = 60 * arguments.minutes
    with children.private_domain(), tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        soak = Soak(draw_timetable(soak_plant(1 / arguments.rate), seconds, arguments.seed), seconds, folder)
        soak.run()
        return 0 if report(soak) else 1


if __name__ == "__main__":
    sys.exit(main())
