"""A fidelity estimated from measurements."""

import dataclasses

from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.sizes import counted


@dataclasses.dataclass(frozen=True, repr=False)
class Estimate(JsonValue):
    """A fidelity with its confidence interval. Under noise it estimates Tr(rho sigma).

    Attributes:
        fidelity: The estimate, clipped to [0, 1].
        low: The lower end of the interval, from exact (Clopper-Pearson) binomial bounds.
        high: Its upper end.
        confidence: The least chance that such an interval holds the true value.
        shots: How many runs it rests on.
        pass_rate: The share of SWAP tests that passed; None for the interference test.
        overlap: The interference test's estimate of <a|b>, with 0 for a part not measured.
    """

    fidelity: float
    low: float
    high: float
    confidence: float
    shots: float
    pass_rate: float | None = None
    overlap: complex | None = None

    def __str__(self) -> str:
        return (
            f"F = {self.fidelity:.4f} ({100 * self.confidence:.10g}% interval {self.low:.4f} to "
            f"{self.high:.4f}, {counted(round(self.shots), 'shot')})"
        )
