"""The base of every device: hardware that can also be simulated and drawn."""

import abc
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import cirq

from cirq_supercheq.foundation.printing import printable
from supercheq_devices.drawing import draw_couplers
from supercheq_devices.hardware import Hardware
from supercheq_devices.noise.device_noise import DeviceNoise
from supercheq_devices.sampling.sampler import DeviceSampler

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Their simulators take any gates on any qubits.
_UNCONSTRAINED_PROVIDERS = ("ss", "aws", "aer")


class CalibratedDevice(Hardware):
    """Hardware with native gates, durations and error rates, each with its source.

    The compiler, the noise model and the sampler all work from these figures. For a machine of your
    own, `GenericDevice` needs only its coupler graph.
    """

    @abc.abstractmethod
    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        """Returns where to draw each qubit. A qubit that is not the device's is drawn as dead."""

    def noise_model(self) -> cirq.NoiseModel:
        """Returns the gate, idle and readout noise that the calibration implies."""
        return DeviceNoise(self)

    def sampler(self, seed: int | None = None) -> cirq.Sampler:
        """Returns a local simulator with this device's noise, which takes native circuits only.

        Args:
            seed: Makes its measurements repeatable.
        """
        return DeviceSampler(self, seed=seed)

    def measured_loss_ratio(self) -> float | None:
        """Returns the loss that a benchmark measured on the machine, divided by the model's.

        A loss is minus the logarithm of a fidelity. Above 1, the model underestimates the noise.
        The result is None if the calibration has no such benchmark.
        """
        return None

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the working qubits and couplers, coloured by error rate, and returns the axes.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
        """
        return draw_couplers(self.couplers, self._positions(), self.name, ax)

    def superstaq_objection(self, target: str) -> str | None:
        """Returns why a Superstaq target cannot run this device's circuits as they are, or None.

        By default it accepts simulators that take any circuit, and a target whose machine appears
        in this device's name.

        Args:
            target: The name of a Superstaq target.
        """
        provider, machine, _ = target.split("_")
        is_namesake = machine.split("-")[-1] in re.split(r"[\W_]", self.name.lower())
        if is_namesake or provider in _UNCONSTRAINED_PROVIDERS:
            return None
        return (
            f"Circuits compiled for {printable(self.name)} cannot run verbatim on {target}. Use "
            "that machine's own device (--device target), a calibration file that names it, or no "
            "device, so that Superstaq compiles."
        )

    def superstaq_options(self, target: str) -> dict[str, Any]:
        """Returns the keywords that `css.Service.create_job` needs for a verbatim circuit.

        Args:
            target: The name of a Superstaq target.
        """
        return {}

    def superstaq_spectators(self, target: str) -> tuple[cirq.Qid, ...]:
        """Returns the qubits that a verbatim circuit must measure even if it does not use them.

        Args:
            target: The name of a Superstaq target.
        """
        return ()
