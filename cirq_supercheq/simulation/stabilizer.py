"""A Cirq sampler that runs Clifford circuits on Stim."""

from collections.abc import Sequence

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_devices.hand_over import IN_TRANSIT
from supercheq_devices.hardware import describe_operation
from supercheq_devices.sampling import stim_bridge
from supercheq_devices.sampling.program import Program, UnsupportedOperationError
from supercheq_devices.sampling.stim_bridge import Translation


class StimSampler(cirq.Sampler):
    """Samples Clifford circuits, such as graph states under the destructive test, at any width.

    >>> circuit = cirq.Circuit(cirq.X(cirq.q(0)), cirq.measure(cirq.q(0), cirq.q(1), key="m"))
    >>> print(StimSampler(seed=0).run(circuit, repetitions=3))
    m=111, 000
    """

    def __init__(self, seed: int | np.random.Generator | None = None) -> None:
        """Makes a sampler, whose measurements are repeatable if it has a `seed`."""
        self._rng = np.random.default_rng(seed)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Samples the circuit once for each set of parameters, as any `cirq.Sampler` does.

        Args:
            program: A circuit of Clifford gates, measurements and resets.
            params: The values of its symbols.
            repetitions: The shots for each set of values.

        Raises:
            InvalidInputError: If the circuit has any other operation, or noise of its own.
        """
        results = []
        for resolver in cirq.to_resolvers(params):
            circuit = cirq.resolve_parameters(program, resolver)
            operations = list(circuit.all_operations())
            if (translated := _noiseless(operations)) is None:
                culprit = next(op for op in operations if _noiseless([op]) is None)
                raise InvalidInputError(
                    "Stim runs only Clifford gates, measurements and resets, not "
                    f"{describe_operation(culprit)}. Use graph states with the destructive test, "
                    "or another sampler."
                )
            instructions, translation = translated
            shots = stim_bridge.sample(translation, repetitions, self._rng)
            records = instructions.records(shots, self._rng)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results


def _noiseless(operations: Sequence[cirq.Operation]) -> tuple[Program, Translation] | None:
    """Returns the operations in Stim's terms, or None if one is noisy or not Clifford.

    A link's noise is part of the circuit and not of the sampler, so it is let through.
    """
    try:
        program = Program.of(operations, ())
    except UnsupportedOperationError:
        return None
    translation = stim_bridge.translate(program.instructions)
    is_misread = any(gate.confusion_map for gate in program.measurements)
    if translation is None or is_misread:
        return None
    own = [operation for operation in operations if IN_TRANSIT not in operation.tags]
    if translation.has_noise and (len(own) == len(operations) or _noiseless(own) is None):
        return None
    return program, translation
