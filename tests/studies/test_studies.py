import json
import re

import cirq
import numpy as np
import pytest
from matplotlib.figure import Figure

import cirq_supercheq as csq
from cirq_supercheq import studies
from cirq_supercheq.studies.study import numbered_files
from tests.devices.machines.test_heavy_hex import ibm_file
from tests.sweeps import exhaustive


def findings(study):
    return [claim.agrees for claim in study.claims]


def drawn(plot, study, **options):
    ax = plot(study, ax=Figure().add_subplot(), **options)
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert "simulated" in ax.get_title()
    return ax


def noisy_overlaps(encoding, files, noise):
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    states = np.array([simulator.simulate(encoding.circuit(f)).final_density_matrix for f in files])
    return np.einsum("aij,bji->ab", states, states).real


def test_cost_table():
    study = studies.cost_table()
    sent = study.data.pivot_table("sent", index="file", columns="name")
    assert sent.shape == (4, 12)
    assert sent.loc["1 TiB", "hypergraph"] == 433 * 443
    assert "".join(study.listings.values()).count("sha256: assumed") == 1
    assert [claim.paper for claim in study.claims if not claim.agrees] == [
        'A file of "1 MB (8 x 2^30 bits)" takes 133k qubits as a graph.',
        "A classical fingerprint takes about sqrt(3N) bits, and errs with 5/11.",
    ]


def test_break_even_by_link():
    study = studies.break_even_by_link([0.2, 0])
    found = csq.plan(8, physical_error=1e-3).break_even
    (row,) = study.data.itertuples()
    assert (8 * row.first_bytes, row.first_qubits) == (
        found.num_bits,
        found.machine.physical_qubits,
    )
    assert findings(study) == [True, False, False]
    header, _, cells = (re.split(" {2,}", s) for s in study.listings["Break-even"].splitlines())
    assert cells[header.index("smallest machine,")] == f"{row.smallest_qubits:,}"
    line = studies.plot_break_even(study, Figure().add_subplot()).lines[0]
    assert list(line.get_ydata()) == [row.first_qubits, row.smallest_qubits]
    with pytest.raises(csq.InvalidInputError, match="Nothing wins"):
        studies.break_even_by_link([0.2])


def test_worked_examples():
    study = studies.worked_examples()
    assert study.data.groupby("file", sort=False).size().tolist() == [10, 9, 4]
    assert findings(study) == [True] * 5 + [False]


def test_fidelity_by_depth():
    study = studies.fidelity_by_depth(depths=[2], file_counts=[6], trials=2)
    row = study.data.query("circuit == 'all' and nonce == 1").iloc[0]
    encoding = csq.NeutralAtomEncoding(9, 2, "all", nonce=1)
    states = np.array([encoding.circuit(f).final_state_vector() for f in numbered_files(6)])
    expected = np.triu(abs(states @ states.conj().T) ** 2, 1).max()
    assert row.max_fidelity == pytest.approx(expected, abs=1e-5)
    assert len(study.data) == 6
    assert len(study.claims) == 1  # The others need the paper's 1,024 files.
    drawn(studies.plot_fidelity_by_depth, study, connectivity="all")


@pytest.mark.parametrize("trials", [2, exhaustive(5)])
def test_the_papers_depth_claims_at_its_own_size(trials):
    study = studies.fidelity_by_depth(depths=[5, 7], file_counts=[1024], trials=trials)
    assert findings(study) == [True] * 4


def test_noise_studies_agree_with_cirq():
    overlaps = noisy_overlaps(csq.NeutralAtomEncoding(3, 2), numbered_files(5), csq.ThermalNoise())
    equal, distinct = overlaps.diagonal().min(), np.triu(overlaps, 1).max()

    gap = studies.gap_under_noise(qubits=[2, 3], depths=[1, 2], num_files=5)
    grid = drawn(studies.plot_gap, gap, noise="thermal").images[0].get_array()
    assert grid[1, 1] == pytest.approx(equal - distinct, abs=1e-5)

    swap = studies.swap_test_by_depth(depths=[2], file_counts=[5], num_qubits=3)
    lines = drawn(studies.plot_swap_test, swap, noise="thermal").lines
    found = [line.get_ydata()[0] for line in lines[:2]]
    assert found == pytest.approx([(1 - distinct) / 2, (1 - equal) / 2], abs=1e-5)
    assert findings(swap) == [False, False, True]  # One depth shows no limit and no optimum.

    maps = studies.overlap_maps(num_files=5, num_qubits=3, depth=2)
    image = drawn(studies.plot_overlap_map, maps, noise="thermal").images[0].get_array()
    np.testing.assert_allclose(image, overlaps, atol=1e-5)


def test_a_count_of_one_and_a_range_with_equal_ends_read_well():
    swap = studies.swap_test_by_depth(depths=[100], file_counts=[128])
    assert "it is 46.9% at depth 100" in swap.claims[0].ours
    for study in (
        studies.swap_test_by_depth(depths=[1], file_counts=[2], num_qubits=1),
        studies.gap_under_noise(qubits=[1], depths=[1], num_files=2),
        studies.overlap_maps(num_files=2, num_qubits=1, depth=1),
        studies.diraq_experiment(shots=1),
    ):
        text = f"{study} {study.method}"
        assert re.search(r"\b1 (qubit|shot)\b", text) and not re.search(r"\b1 \w+ts\b", text)


def test_ibm_experiment():
    study = studies.ibm_experiment(num_files=2, nonces=200, error=0.01)
    data = study.data
    assert data.groupby("test").qubits.max().to_dict() == {"destructive": 6, "standard": 7}
    # Five standard errors of 10,000 shots.
    assert (data.ideal - data.exact).abs().max() < 0.05
    equal = data[data.a == data.b]
    assert (equal.ideal == 1).all()
    assert equal.noisy.between(0.3, 0.97).all()
    assert not next(claim for claim in study.claims if "0.029" in claim.paper).agrees
    assert study.claims[-1].agrees
    sent = re.search(r"sends (\S+) qubits, or (\S+) with the decoys", study.claims[-1].ours)
    alone, in_all = (int(count.replace(",", "")) for count in sent.groups())
    assert 0 < alone < in_all
    drawn(studies.plot_ibm_map, study, test="standard", run="ideal")
    drawn(studies.plot_ibm_histogram, study)


def test_diraq_experiment():
    study = studies.diraq_experiment()
    assert study.data.exact.tolist() == pytest.approx([1, 0, *[0.5**0.5] * 4] * 2)
    assert 0.01 < (study.data.overlap - study.data.exact).abs().max() < 0.06
    assert study.data.czs.max() <= 2
    drawn(studies.plot_diraq, study)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: studies.gap_under_noise(qubits=[]), "at least one"),
        (lambda: studies.fidelity_by_depth(depths=[-1]), "depths must be"),
        (lambda: studies.overlap_maps(num_files=1), "number of files"),
        (lambda: studies.plot_gap(studies.worked_examples()), "own plot"),
        (lambda: studies.plot_overlap_map(studies.overlap_maps(2, 1, 1), "none"), "coherent"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        attempt()


@pytest.mark.filterwarnings("ignore:.*T2 lowered")
def test_the_model_stands_beside_each_measurement():
    calibration = json.loads(ibm_file("miami").read_bytes())
    study = csq.studies.model_against_measurements([ibm_file("miami")])
    data = study.data.set_index("source")
    theirs = {entry["name"]: entry["value"] for entry in calibration["general"]}
    layers = data.loc["IBM's layer fidelities"]
    assert list(layers.measured) == [theirs[f"lf_{n}"] for n in layers.qubits] and len(layers) == 97
    np.testing.assert_allclose(layers.predicted**layers.ratio, layers.measured)

    # Under relaxation alone a Bell pair has this fidelity. Readout costs about 3% more.
    decays = np.exp(-49.6 / np.array([349.8, 381.3]))
    coherence = np.exp(-49.6 / 537.0 - 49.6 / 381.1)
    relaxed = (1 + decays.prod() + (1 - decays).prod()) / 4 + coherence / 2
    assert data.loc["Idle Bell pairs"].predicted.iloc[-1] == pytest.approx(relaxed - 0.03, abs=0.01)
    assert data.loc["Energies on Sqale"].predicted.between(0.9, 1).all()
    assert data.loc["Kernel overlaps"].predicted.isna().all() and "CC BY 4.0" in study.method
    assert [claim.agrees for claim in study.claims] == [False, True, False, True]
    bell_pairs = studies.plot_measurements(study, Figure().add_subplot()).lines[0]
    np.testing.assert_allclose(bell_pairs.get_ydata(), -np.log(data.measured["Idle Bell pairs"]))


@pytest.mark.filterwarnings("ignore:.*T2 lowered")
def test_a_calibration_without_layer_fidelities_is_refused():
    with pytest.raises(csq.InvalidInputError, match="no layer fidelity"):
        csq.studies.model_against_measurements([ibm_file("algiers")])
