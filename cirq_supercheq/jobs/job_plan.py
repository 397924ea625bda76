"""Choosing the encoding, shots and twirls that a `Job` was not given: as stored, or by a plan."""

import math
import os
import secrets
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.encodings.random.brickwork import BrickworkEncoding
from cirq_supercheq.experiment.account import can_bound_under_noise
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.design import Designer
from cirq_supercheq.experiment.experiment import tested_files
from cirq_supercheq.experiment.rules.cross_check import NOT_UNDER_NOISE
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.progress import warn_caller
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.jobs.job_circuits import known_answers
from cirq_supercheq.jobs.job_file import (
    MAX_CIRCUITS,
    CircuitRecord,
    Record,
    Request,
    is_billed,
    read_record,
)
from cirq_supercheq.jobs.looks import circuit_names, experiment_of
from cirq_supercheq.jobs.verdicts import RESERVE
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.cross_check import CrossCheckTest
from cirq_supercheq.referee.swap import SwapTest
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.heavy_hex import HeavyHexDevice
from supercheq_devices.noise.gate_noise import PauliNoise

USUAL_ERROR = 1e-6
USUAL_SHOTS = 1000
# Judged, not tuned. A comparison has twice these qubits: 24 fit a service's state-vector simulator,
# and 10 are few enough for equal files to pass on today's QPUs.
_WIDEST_SIMULATED_GRAPH = 12
_WIDEST_GRAPH_ON_A_QPU = 5


class _JobPlan(NamedTuple):
    """What a job runs. The fields are those of the job file."""

    encoding: Encoding
    shots: int
    twirls: int = 1
    codebooks: int = 1
    decoys: int = 0


def stored_record(path: str | os.PathLike[str] | None, asked: Mapping[str, Any]) -> Record | None:
    """Returns the job at `path`, if it matches every field of `asked` that was not left open."""
    if path is None or not os.path.exists(path):
        return None
    stored = read_record(path)
    left_open = {
        field for field in ("encoding", "shots", "twirls", "decouple") if asked[field] is None
    }
    given = (field for field in asked if field not in left_open)
    return stored if all(asked[f] == getattr(stored.request, f) for f in given) else None


def new_record(
    asked: Mapping[str, Any],
    files: Sequence[Bits],
    names: list[str],
    device: CalibratedDevice | None,
    error: float,
    seed: int | None,
    margin: float,
) -> Record:
    """Returns a job that has not begun. `asked` holds a `Request`'s fields, None where open."""
    seed = secrets.randbits(53) if seed is None else seed
    plan = _plan(
        files,
        asked["encoding"],
        asked["shots"],
        asked["twirls"],
        test=asked["test"],
        device=device,
        is_noisy=is_billed(asked["target"], asked["method"]),
        error=error * (1 - RESERVE),
        margin=margin,
        seed=seed,
    )
    chosen = {"encoding": plan.encoding, "shots": plan.shots, "twirls": int(plan.twirls)}
    if asked["decouple"] is None:
        chosen["decouple"] = isinstance(device, HeavyHexDevice)
    request = Request(**{**asked, **chosen})
    record = Record(
        request=request,
        names=names,
        error=error,
        reserve=RESERVE,
        codebooks=plan.codebooks,
        decoys=plan.decoys,
        seed=seed,
        answers={},
        trials={},
    )
    record.trials = {name: CircuitRecord() for name in circuit_names(experiment_of(record))}
    record.answers = known_answers(record, device)
    return record


def _plan(
    files: Sequence[Bits],
    encoding: Encoding | None,
    shots: int | None,
    twirls: int | None,
    *,
    test: RefereeTest,
    device: CalibratedDevice | None,
    is_noisy: bool,
    error: float,
    margin: float,
    seed: int,
) -> _JobPlan:
    """Returns the plan, in which each of `encoding`, `shots` and `twirls` that is None is chosen.

    It warns if the device's model makes a verdict unlikely.
    """
    if isinstance(test, CrossCheckTest):
        raise InvalidInputError(NOT_UNDER_NOISE)
    tested = [files[i] for i in tested_files(file.num_bits for file in files)]
    if (twirls or 1) > 1:
        encoding = _require_twirlable(encoding or GraphEncoding(), test, twirls or 1, len(tested))
    if not tested or not isinstance(test, SwapTest):
        return _JobPlan(encoding or GraphEncoding(), shots or USUAL_SHOTS, twirls or 1)
    if device is None:
        encoding = encoding or _without_a_device(tested, is_noisy)
        if not encoding.has_codebooks:
            return _JobPlan(encoding, shots or USUAL_SHOTS, twirls or 1)
        # Nothing is known of the machine, so the plan is for the paper's noise, with ample shots.
        model, shots = Bench(noise=PauliNoise(), seed=seed), shots or USUAL_SHOTS
    else:
        model = Bench(device=device, seed=seed)

    if encoding is not None:
        twirls = twirls or 1
    designer = Designer(
        model.as_hardware(), test, error, shots, twirls, will_simulate=False, margin=margin
    )
    design = designer.design(tested, encoding)
    experiment = design.experiment
    if device is not None and not design.conclusive:
        name = printable(device.name)
        warn_caller(f"A verdict is unlikely: on {name} {design.describe_rates()}. {design.advice}")
    elif design.loss_factor < designer.loss_factor and shots is None:
        warn_caller(
            f"This job is planned with no margin, since at {designer.loss_factor:.3g} times the "
            "modelled loss no number of shots would do. A real machine may give no verdict."
        )
    if not isinstance(experiment, DecoyExperiment):
        return _JobPlan(experiment.encoding, experiment.shots, twirls or experiment.rounds)
    if math.comb(len(tested), 2) * experiment.rounds > MAX_CIRCUITS:
        warn_caller(
            f"{len(tested)} files are too many for {counted(experiment.rounds, 'codebook')} each, "
            'so this job gives fidelities but no "equal". For verdicts, split the set.'
        )
        return _JobPlan(experiment.encoding, experiment.shots)
    return _JobPlan(experiment.encoding, experiment.shots, 1, experiment.rounds, experiment.decoys)


def _without_a_device(files: Sequence[Bits], is_noisy: bool) -> Encoding:
    """Returns the graph encoding for very short files, and otherwise a small random circuit."""
    width = GraphEncoding().qubits_needed(max(file.num_bits for file in files))
    widest = _WIDEST_GRAPH_ON_A_QPU if is_noisy else _WIDEST_SIMULATED_GRAPH
    return GraphEncoding() if width <= widest else BrickworkEncoding(4, 2)


def _require_twirlable(
    encoding: Encoding, test: RefereeTest, twirls: int, num_files: int
) -> Encoding:
    if not (can_bound_under_noise(encoding, test) and encoding.is_clifford):
        raise InvalidInputError(
            f"Twirls prove a bound only for graph states under the destructive test, not for "
            f"{encoding} under {test}. Leave them out."
        )
    if (circuits := twirls * math.comb(num_files + 1, 2)) > MAX_CIRCUITS:
        raise TooLargeError(
            f"{twirls:,} twirls of these files make {circuits:,} circuits, and a job takes at most "
            f"{MAX_CIRCUITS:,}. Use fewer twirls or files."
        )
    return encoding
