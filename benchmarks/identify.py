"""The whole command `identify` on BorealTC, beside the same command of the release. Both find numba's cache warm.

python benchmarks/identify.py [--data FOLDER]
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import RECORDINGS, Ratio, print_ratios, print_table
from mode_detector.base.threads import cores

RELEASE = "692804d"
REPOSITORY = Path(__file__).resolve().parents[1]
ROUNDS = 3
COMMAND = "from mode_detector.cli.main import main; raise SystemExit(main())"


def unpack_release(folder: Path) -> bool:
    """Put the release's source in a folder, and return whether git has it."""
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return True


def seconds_of(source: Path, data_set: Path, output: Path) -> tuple[float, float]:
    """Return the wall time and the CPU time. Python imports the package from the folder in which it starts."""
    recordings = sorted((data_set / "train").glob("*.csv"))
    arguments = ["identify", data_set / "plant.yaml", *recordings, "--label", "mode", "-o", output]
    start, before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    try:
        subprocess.run([sys.executable, "-c", COMMAND, *arguments], cwd=source, capture_output=True, check=True)
    except subprocess.CalledProcessError as error:
        raise RuntimeError(f"identify failed in {source}:\n{error.stderr.decode()}") from None
    return time.monotonic() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main(data: Path = RECORDINGS) -> bool | None:
    """Print the tables, and return whether the ratio holds; None if it cannot be measured here."""
    data_set = data.resolve() / "borealtc"
    if not data_set.is_dir():
        print(f"identify was not measured, as there is no {data_set}. Run benchmarks/identify.py with --data FOLDER.")
        return None
    with tempfile.TemporaryDirectory() as scratch:
        sources = {"ours": REPOSITORY, f"the release {RELEASE}": (release := Path(scratch, "release"))}
        if not unpack_release(release):
            print(f"identify was not measured, as git cannot give the release {RELEASE}. Use a full clone.")
            return None
        output = Path(scratch, "plant.yaml")
        rounds = [[seconds_of(source, data_set, output) for source in sources.values()] for _ in range(ROUNDS + 1)]
    medians = [list(map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds[1:], strict=True)]
    rows = [(name, *(f"{each:.1f} s" for each in times)) for name, times in zip(sources, medians, strict=True)]
    print_table(f"identify on BorealTC, on {cores()} cores", ("source", "wall time", "CPU time"), rows)
    ours, released = (wall for wall, _ in medians)
    ratio = Ratio("identify on BorealTC", f"the release {RELEASE}", ours, released, 0.5, 0.25, faster=False, unit="s")
    return print_ratios("identify, with reading and writing", [ratio])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=RECORDINGS)
    sys.exit(not main(parser.parse_args().data))
