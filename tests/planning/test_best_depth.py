import numpy as np
import pytest

import cirq_supercheq as csq

FILES = [bytes([byte]) for byte in range(40)]
ATOMS = csq.NeutralAtomEncoding(num_qubits=4, nonce=7)


def test_the_best_depth_has_the_widest_gap_and_falls_as_noise_grows():
    quiet, loud = csq.PauliNoise(1e-4, 0, 0), csq.PauliNoise(0.005, 0.005, 0.005)
    scan = csq.best_depth(ATOMS, FILES, noise=loud, depths=range(6, -1, -1))

    gaps = []
    for depth in range(7):
        matrix = csq.fidelity_matrix(csq.NeutralAtomEncoding(4, depth, nonce=7), FILES, noise=loud)
        gaps.append(matrix.diagonal().min() - np.triu(matrix, 1).max())
    assert (scan.depth, scan.gap) == (np.argmax(gaps), pytest.approx(max(gaps), abs=1e-5))
    assert scan.encoding == csq.NeutralAtomEncoding(4, scan.depth, nonce=7)
    assert str(scan).splitlines()[1 + scan.depth].endswith("best")
    assert scan.depth < csq.best_depth(ATOMS, FILES, noise=quiet, depths=range(7)).depth


def test_on_a_device_the_best_depth_is_neither_the_least_nor_the_greatest():
    seen = []
    scan = csq.best_depth(
        ATOMS,
        iter(FILES[:4]),
        device=csq.SqaleDevice(2, 2),
        depths=[0, 2, 20],
        progress=lambda *done: seen.append(done),
    )
    assert scan.depth == 2
    assert seen == [(1, 3), (2, 3), (3, 3)]


def test_a_scan_says_when_no_depth_works():
    scan = csq.best_depth(ATOMS, FILES, noise=csq.ThermalNoise(300, 300), depths=[1, 2])
    assert scan.gap < 0
    assert "No depth separates" in str(scan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"encoding": csq.GraphEncoding()}, "no depth to choose"),
        ({"noise": None}, "Pass `device` or `noise`"),
        ({"device": csq.SqaleDevice()}, "Pass `device` or `noise`"),
        ({"depths": []}, "at least one depth"),
        ({"depths": 5}, "at least one depth"),
        ({"depths": [-1]}, "Each depth must be"),
        ({"files": [b"a", b"a"]}, "two distinct files"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.best_depth(**{"encoding": ATOMS, "files": FILES, "noise": csq.PauliNoise()} | arguments)
