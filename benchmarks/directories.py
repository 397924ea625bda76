"""`supercheq compare` on two directories of small files on Sqale, beside one such file."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import best_time, is_quick, report


def timed(folder: Path, num_files: int, *flags: str) -> tuple[float, str]:
    """Returns the seconds that the command takes on so many equal files, and what it says."""
    sides = [folder / f"{num_files}{side}" for side in "ab"]
    for side in sides:
        side.mkdir(exist_ok=True)
        for number in range(num_files):
            (side / str(number)).write_text(f"Line {number} of a ledger.")
    command = [sys.executable, "-m", "cirq_supercheq", "compare", *sides, "--device=sqale", *flags]
    said = []

    def run() -> None:
        done = subprocess.run(command, capture_output=True, text=True)
        said.append("refused" if "would take about" in done.stderr else done.stdout.split("\n")[0])

    return best_time(run, 2 if num_files == 1 else 1), said[-1]


def main() -> None:
    """Runs the benchmark."""
    some = 3 if is_quick(__doc__) else 30
    with tempfile.TemporaryDirectory() as name:
        one, said = timed(Path(name), 1)
        report(f"1 file: {said}", one, "s")
        for num_files, *flags in [(some,), (1000,), (1000, "--whole")]:
            seconds, said = timed(Path(name), num_files, *flags)
            label = " ".join([f"{num_files:,} files", *flags])
            report(f"{label}: {said}", seconds / one, "x", at_most=30)


if __name__ == "__main__":
    main()
