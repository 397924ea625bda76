"""What a Superstaq target can take, checked before anything is sent."""

import difflib
from collections.abc import Mapping
from typing import Any

import general_superstaq as gss

from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.foundation.progress import warn_caller
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.superstaq.service import Superstaq
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.diraq import NO_DIRAQ_TARGET
from supercheq_devices.machines.heavy_hex import HeavyHexDevice
from supercheq_devices.machines.sqale import SqaleDevice, is_sqale_target


def check_target(target: str | None, method: str | None, device: CalibratedDevice | None) -> None:
    """Refuses a target, method and device that cannot work together."""
    # API v0.3.0 takes any method that it does not know to mean the real machine.
    if method not in (None, "dry-run", "noise-sim"):
        raise InvalidInputError(f"method must be 'dry-run' or 'noise-sim', not {method!r}.")
    if target is None:
        if method is not None:
            raise InvalidInputError(f"{method} is a way for Superstaq to run. Give a target too.")
        return
    if str(target).lower().startswith("diraq"):
        raise InvalidInputError(NO_DIRAQ_TARGET)
    try:
        gss.validation.validate_target(target)
    except (TypeError, ValueError):
        raise InvalidInputError(
            f"{target!r} is not a Superstaq target. They are named like cq_sqale_qpu, "
            "ibmq_fez_qpu and ss_unconstrained_simulator."
        ) from None
    if device is not None and (objection := device.superstaq_objection(target)):
        raise InvalidInputError(objection)


def device_of_target(superstaq: Superstaq, target: str) -> CalibratedDevice:
    """Returns the device that a target's own information describes."""
    check_target(target, None, None)
    _find_target(superstaq, target)
    if is_sqale_target(target):
        return SqaleDevice()
    return HeavyHexDevice.from_target_info({"target": target} | superstaq.target_info(target))


def check_limits(superstaq: Superstaq, record: Record, num_qubits: int) -> int | None:
    """Refuses a job that its target would not run, and returns the most circuits in a batch."""
    request, shots = record.request, max(record.shots_by_look)
    target = str(request.target)
    listed = _find_target(superstaq, target)
    if not _is_accessible(listed) and request.method is None:
        raise UnavailableError(
            f"Superstaq lists {target} as not accessible to this account, so nothing was sent. Ask "
            "Superstaq for access, or give the provider's own credentials."
        )
    if not listed.available and request.method is None:
        raise UnavailableError(
            f"Superstaq lists {target} as not available now, so nothing was sent. Submit again "
            "later, or try the job with --method dry-run."
        )
    try:
        info = superstaq.target_info(target)
    except UnavailableError as error:
        # The service enforces its own limits, so this need not stop a job.
        warn_caller(f"The limits of {target} were not checked. {error}")
        return None
    if (most := _limit(info, "max_shots")) and shots > most:
        raise InvalidInputError(
            f"{target} takes at most {counted(most, 'shot')} of a circuit, not {shots:,}. "
            "Use fewer."
        )
    if (most := _limit(info, "num_qubits")) and num_qubits > most:
        raise InvalidInputError(
            f"The circuits act on {num_qubits} qubits, but {target} has {most}. Use a smaller "
            "device or encoding, or another target."
        )
    return _limit(info, "max_experiments")


def _find_target(superstaq: Superstaq, name: str) -> gss.Target:
    targets = {target.target: target for target in superstaq.targets()}
    running = sorted(key for key, t in targets.items() if t.supports_submit and not t.retired)
    if name in running:
        return targets[name]
    usable = [key for key in running if _is_accessible(targets[key])]
    cause = f"runs no circuits on {name}" if name in targets else f"has no target {name}"
    close = difflib.get_close_matches(name, usable, n=1, cutoff=0.8)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise InvalidInputError(f"Superstaq {cause}.{hint} Its targets are: {', '.join(usable)}.")


def _is_accessible(target: gss.Target) -> bool:
    # The client reads a listing that leaves the field out as "no".
    return target.accessible or "accessible" not in target.model_fields_set


def _limit(info: Mapping[str, Any], field: str) -> int | None:
    value = info.get(field)
    return value if isinstance(value, int) and value > 0 else None
