"""Runs `supercheq compare` on replicas of 1 MiB: over noisy links, and on a device."""

import contextlib
import sys
import tempfile
from pathlib import Path

from cirq_supercheq.cli.app import run

EQUAL, DIFFERENT = 0, 1
STEPS = [
    (
        "Two equal replicas of 1 MiB, over simulated links that corrupt one qubit in a hundred.\n"
        "# This sends less than the classical protocol, and trusts no hash.",
        "replica-b.db --link-error 0.01 --seed 0",
        EQUAL,
    ),
    ("The same, with one bit flipped.", "one-bit-off.db --link-error 0.01 --seed 0", DIFFERENT),
    (
        "The equal pair on a simulated neutral-atom machine of today, with its noise.\n"
        "# This exercises the protocol and saves nothing: it trusts a hash, and sends more.",
        "replica-b.db --device sqale --seed 0",
        EQUAL,
    ),
]


def main() -> int:
    """Returns 0 if every verdict was right."""
    ledger = b"".join(b"%08d,%22d\n" % (row, row * row) for row in range(32_768))
    damaged = bytearray(ledger)
    damaged[len(damaged) // 2] ^= 1
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("replica-a.db").write_bytes(ledger)
        Path("replica-b.db").write_bytes(ledger)
        Path("one-bit-off.db").write_bytes(damaged)
        for caption, rest, expected in STEPS:
            arguments = f"compare replica-a.db {rest}"
            print(f"\n# {caption}\n$ supercheq {arguments}", flush=True)
            if run(arguments.split()) != expected:
                return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
