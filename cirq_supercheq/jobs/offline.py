"""Running a job without Superstaq: on a sampler, or on a machine that takes files."""

import contextlib
import json
from pathlib import Path

import cirq_superstaq as css

from cirq_supercheq.experiment.account import Noise, NoiseAccount
from cirq_supercheq.experiment.accounting import account_of_machine
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import Runnable
from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.foundation.files import make_folder, write_atomically
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.jobs.job_circuits import CircuitBuilder
from cirq_supercheq.jobs.job_file import CircuitRecord, JobFile, Record, look_number
from cirq_supercheq.jobs.long_work import before_exporting, before_running
from cirq_supercheq.jobs.looks import Look, looks_of
from cirq_supercheq.referee.outcomes import as_counts, reported_bits
from cirq_supercheq.simulation.samplers import describe_sampler
from supercheq_compiler.decoupling import in_native_waits
from supercheq_compiler.qasm import to_qasm
from supercheq_devices import hand_over

MANIFEST = "manifest.json"
_CIRCUITS_PER_SAVE = 25


def run_on_sampler(
    file: JobFile, builder: CircuitBuilder, bench: Bench, progress: Progress | None
) -> None:
    """Runs the circuits that have no counts yet, and saves as it goes."""
    file.reload()
    names, missing = list(file.record.trials), len(file.record.having("unsent"))
    project, num_run = before_running(builder, missing, bench), 0
    # The kind of noise decides whether each shot is twirled, which must not change in mid-job.
    so_far = file.record.account.noise if file.record.having("done") else Noise.NONE
    account = builder.account_on(bench.account.with_noise_of_at_least(so_far))
    for start in range(0, len(names), _CIRCUITS_PER_SAVE):
        with file.editing() as record:
            _claim(record, describe_sampler(bench.sampler), is_imported=False)
            if (num_done := len(record.having("done"))) < len(names):
                record.take_account(account, is_resumed=num_done > 0)
            for done, name in enumerate(names[start : start + _CIRCUITS_PER_SAVE], start + 1):
                if record.trials[name].status != "done":
                    twirl = record.account.twirls_each_shot and name not in record.answers
                    record.trials[name] = _sample(
                        builder.build(name), bench, record.shots_of(name), twirl
                    )
                    project(num_run := num_run + 1, missing)
                if progress is not None:
                    progress(done, len(names))


def export_circuits(
    file: JobFile, builder: CircuitBuilder, folder: Path, progress: Progress | None
) -> None:
    """Writes the last look's circuits as Cirq JSON and OpenQASM 2, with a manifest of them."""
    file.reload()
    last = len(file.record.shots_by_look)
    circuits = sum(look_number(name) == last for name in file.record.trials)
    progress = before_exporting(builder, circuits, progress)
    make_folder(folder)
    with file.editing() as record:
        was_exported = record.is_imported and record.has_begun
        claim_for_import(record)
        account = builder.account_on(account_of_machine(builder.device))
        record.take_account(account, is_resumed=was_exported)
        *earlier, look = looks_of(record)
        names = [name for name in record.trials if look_number(name) == look.number]
        for each in earlier:
            _set_manifest_aside(folder, builder, each)
        bit_order = {}
        for done, name in enumerate(names, start=1):
            trial = record.trials[name]
            circuit, decoding, *_ = builder.build(name)
            if trial.decoding is not None and not trial.decoding.reads_like(decoding):
                raise InvalidInputError(
                    f"{name} now compiles differently from when it was exported, so its counts "
                    "could be misread. Use the earlier export, or start a new job file."
                )
            _write_new(folder / f"{name}.json", css.serialize_circuits(hand_over.unmarked(circuit)))
            _write_new(folder / f"{name}.qasm", to_qasm(in_native_waits(circuit, builder.device)))
            trial.decoding = trial.decoding if trial.status == "done" else decoding
            bit_order[name] = [f"{key}[{index}]" for key, index in reported_bits(circuit)]
            progress(done, len(names))
        manifest = {"device": record.request.device, "shots": look.experiment.shots}
        _write_new(folder / MANIFEST, json.dumps(manifest | {"bit_order": bit_order}, indent=1))


def _set_manifest_aside(folder: Path, builder: CircuitBuilder, look: Look) -> None:
    """Renames an earlier look's manifest, so that an extension can go to the same folder."""
    manifest, names = folder / MANIFEST, look.circuit_names()
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        is_its_list = list(json.loads(manifest.read_bytes())["bit_order"]) == names
        # A look starts with a probe, which no other job has.
        probe = (folder / f"{names[0]}.qasm").read_text()
        if is_its_list and probe == to_qasm(builder.build(names[0]).circuit):
            manifest.replace(folder / f"look{look.number}_{MANIFEST}")


def _sample(built: Runnable, bench: Bench, shots: int, twirl: bool) -> CircuitRecord:
    counts = as_counts(bench.sample(built.circuit, shots, twirl=twirl).bits)
    return CircuitRecord(status="done", decoding=built.decoding, counts=counts)


def claim_for_import(record: Record) -> None:
    """Notes that the counts are to come from a machine that runs exported circuits."""
    was_imported = record.is_imported
    _claim(record, "counts supplied for exported circuits", is_imported=True)
    if not was_imported:
        # Forget what was known of any sampler, but keep what describes the circuits and the device.
        known = record.account
        record.account = NoiseAccount(gates=known.gates, twirl=known.twirl, device=known.device)


def _claim(record: Record, source: str, *, is_imported: bool) -> None:
    """Records where the counts come from. A second source is refused, since its noise differs."""
    if record.request.target is not None:
        raise InvalidInputError(
            f"This job runs on Superstaq's {record.request.target}. To run it elsewhere, make a "
            "job without a target."
        )
    if record.source not in (None, source) and record.having("done"):
        raise InvalidInputError(
            f"This job already has counts from elsewhere ({record.source}). Start a new job."
        )
    record.source, record.is_imported = source, is_imported


def _write_new(path: Path, text: str) -> None:
    content = f"{text.rstrip()}\n".encode()
    if path.exists() and not (path.is_file() and path.read_bytes() == content):
        raise FileAccessError(f"{path} exists and holds something else. Export to a new folder.")
    write_atomically(path, content)
