"""A survey of all files of some length at 9 qubits.

`--bits 20 --checkpoint FILE` runs the paper's million-file survey. Stop it at any time, and run
the same command to go on.
"""

import argparse
import time
from pathlib import Path

import cirq_supercheq as csq
from benchmarks.harness import peak_memory_mb, report
from cirq_supercheq.cli.output import progress_bar


def parse_arguments() -> argparse.Namespace:
    """Returns the options of the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run a small size")
    parser.add_argument(
        "--bits", type=int, choices=range(2, 25), metavar="B", help="survey 2^B files (14)"
    )
    parser.add_argument("--checkpoint", type=Path, help="save progress here, and resume from it")
    parser.add_argument("--floats", action="store_true", help="do not screen")
    return parser.parse_args()


def main() -> None:
    """Runs the benchmark."""
    options = parse_arguments()
    num_bits = options.bits or (12 if options.quick else 14)
    encoding, screen = csq.NeutralAtomEncoding(9, 7), not options.floats
    files = [f"{number:0{num_bits}b}" for number in range(2**num_bits)]
    csq.survey(encoding, files[:64], screen=screen)

    pairs_done: list[int] = []
    start = time.perf_counter()
    with progress_bar("Surveying") as show:

        def progress(done: int, total: int) -> None:
            pairs_done.append(done)
            if show:
                show(done, total)

        result = csq.survey(
            encoding, files, screen=screen, checkpoint=options.checkpoint, progress=progress
        )
    seconds = time.perf_counter() - start

    new_pairs = pairs_done[-1] - pairs_done[0]
    report(f"This run: {new_pairs:,} of {result.num_pairs:,} pairs", seconds, "s")
    report("  pairs a second", new_pairs / seconds / 1e6, "million")
    report("  peak memory of the process", peak_memory_mb(), "MB")
    print(result)


if __name__ == "__main__":
    main()
