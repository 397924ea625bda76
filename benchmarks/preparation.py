"""Building a megabyte's code fingerprint with ancillas, and the growth of the whole codeword."""

import time

import numpy as np

import cirq_supercheq as csq
from benchmarks.compare import MIB, time_process
from benchmarks.harness import best_time, is_quick, peak_memory_mb, report


def main() -> None:
    size = MIB // 16 if is_quick(__doc__) else MIB
    importing = time_process("-c", "import cirq")
    report("import cirq", importing, "s")
    encoding, rng = csq.CodeEncoding(pauli_proof=True), np.random.default_rng(0)
    encoding.circuit(b"compiles the kernels", ancillas=20)

    start = time.perf_counter()
    encoding.circuit(rng.bytes(size), ancillas=1300)
    ratio = (time.perf_counter() - start) / importing
    report(f"the circuit of {size:,} bytes on 1,300 ancillas", ratio, "x import", at_most=10)
    report("peak memory", peak_memory_mb(), "MB", at_most=1000)

    seconds = []
    for length in (size, 10 * size):
        files = rng.bytes(length), rng.bytes(length)
        seconds.append(best_time(lambda files=files: csq.fidelity(encoding, *files)))
        report(f"the whole codeword of {length:,} bytes", seconds[-1], "s")
    report("ten times the file", seconds[1] / seconds[0], "x", at_most=15)


if __name__ == "__main__":
    main()
