"""The last step for each kind of hardware: from CZs and rotations to its own gates.

`target_for(device)` returns the `Target` that does this for a device. A machine that needs a step
of its own gets a subclass of `Target`, and `target_for.register(TheDevice, TheTarget)`.
"""

import functools

from supercheq_compiler.targets.cirq_target import CirqTarget
from supercheq_compiler.targets.neutral_atom.target import NeutralAtomTarget
from supercheq_compiler.targets.spin.target import SpinTarget
from supercheq_compiler.targets.target import Target
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.cirq_device import CirqDevice, as_device
from supercheq_devices.machines.diraq import DiraqDevice
from supercheq_devices.machines.sqale import SqaleDevice

__all__ = ["Target", "target_for"]


@functools.singledispatch
def target_for(device: object) -> Target:
    """Returns the target that is registered for the class of `device`, or its nearest base."""
    return target_for(as_device(device))


target_for.register(CalibratedDevice, Target)
target_for.register(CirqDevice, CirqTarget)
target_for.register(SqaleDevice, NeutralAtomTarget)
target_for.register(DiraqDevice, SpinTarget)
