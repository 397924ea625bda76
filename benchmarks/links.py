"""`compare` over a link, and our BCH decoder beside that of galois."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cirq_supercheq as csq
from benchmarks.compare import time_process, write_files
from benchmarks.harness import best_time, is_quick, peak_memory_mb, report
from cirq_supercheq.link.bch import BchCode

SEEDS = range(5)
FIRST_DECODING = "import galois; c = galois.BCH(127, d=13); c.decode(c.field.Random((2, 127)))"


def time_command(importing: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        original, others = write_files(Path(folder), 1)
        for name in ("equal", "unrelated"):
            arguments = ("compare", original, others[name], "--link-error", 0.01)
            ratio = time_process("-m", "cirq_supercheq", *arguments) / importing
            report(f"supercheq compare over a link, 1 MiB, {name}", ratio, "x import", at_most=2)


def time_large(mebibytes: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        original, others = write_files(Path(folder), mebibytes)
        for name, other in others.items():
            noiseless = best_time(lambda b=other: csq.compare(original, b, csq.CodeEncoding()), 2)
            times = []
            for seed in SEEDS[:3]:
                start = time.perf_counter()
                verdict = csq.compare(original, other, link=csq.Link(0.01), seed=seed)
                times.append(time.perf_counter() - start)
                assert verdict.equal == (name == "equal")
            report(f"{mebibytes} MiB, {name}: CodeEncoding without a link", noiseless, "s")
            report(
                "  over a link, the slowest of three seeds", max(times) / noiseless, "x", at_most=6
            )
    report("peak memory", peak_memory_mb(), "MB", at_most=500)


def time_decoders(importing: float) -> None:
    import galois

    field = galois.GF(2**7, irreducible_poly=0b10000011)
    theirs, ours = galois.BCH(127, d=13, extension_field=field), BchCode(7, 6)
    words = np.random.default_rng(0).random((2000, 127)) < 0.03
    as_theirs, erased = theirs.field(words[:, ::-1].astype(int)), np.zeros_like(words)
    seconds = best_time(lambda: ours.decode(words, erased, 12))
    report("our decoder, a word of length 127", 1e6 * seconds / len(words), "us")
    report("galois, compiled", best_time(lambda: theirs.decode(as_theirs)) / seconds, "x ours")
    command = [sys.executable, "-c", FIRST_DECODING]
    first = best_time(lambda: subprocess.run(command, check=True), repeats=2)
    report("galois, from a new process to its first word", first / importing, "x import")


def main() -> None:
    quick = is_quick(__doc__)
    importing = time_process("-c", "import cirq")
    report("import cirq", importing, "s")
    time_command(importing)
    time_large(64 if quick else 1024)
    time_decoders(importing)


if __name__ == "__main__":
    main()
