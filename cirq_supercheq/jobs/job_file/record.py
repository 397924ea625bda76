"""The schema of a job file: what was asked for, and what has become of each circuit."""

import json
import re
from typing import Annotated, Literal, Self, TypeAlias

import cirq
import pydantic

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import NoiseAccount
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.base import RefereeTest

# The most that one look may take. So in a job file, more rounds or decoys than this are damage.
MAX_CIRCUITS = 20_000

ApiVersion: TypeAlias = Literal["v0.2.0", "v0.3.0"]
# A circuit is "unconfirmed" from just before its batch is sent until Superstaq's answer is saved.
Status: TypeAlias = Literal[
    "unsent", "unconfirmed", "queued", "running", "done", "failed", "cancelled"
]


def _from_cirq_json(value: object) -> object:
    if not isinstance(value, dict):
        return value
    try:
        return cirq.read_json(json_text=json.dumps(value))
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(str(error)) from error


_AS_CIRQ_JSON = pydantic.PlainSerializer(lambda value: json.loads(cirq.to_json(value)))
_FROM_CIRQ_JSON = pydantic.BeforeValidator(_from_cirq_json)
_FROM_PLAIN_VALUES = pydantic.BeforeValidator(pydantic.TypeAdapter(NoiseAccount).validate_python)


class _Section(pydantic.BaseModel, strict=True, extra="forbid"):
    pass


class Request(_Section):
    """What was asked for. Two jobs are the same job if their requests are equal.

    `digest` is one SHA-256 over all the files. It stops a job from being resumed with other files;
    no verdict looks at it.
    """

    encoding: Annotated[pydantic.InstanceOf[Encoding], _FROM_CIRQ_JSON, _AS_CIRQ_JSON]
    test: Annotated[pydantic.InstanceOf[RefereeTest], _FROM_CIRQ_JSON, _AS_CIRQ_JSON]
    target: str | None
    method: Literal["dry-run", "noise-sim"] | None
    device: str | None
    shots: pydantic.PositiveInt
    twirls: Annotated[int, pydantic.Field(ge=1, le=MAX_CIRCUITS)] = 1
    decouple: bool = False
    num_bits: Annotated[list[pydantic.NonNegativeInt], pydantic.Field(min_length=2)]
    digest: str

    @property
    def is_billed(self) -> bool:
        """Whether submitting may cost money."""
        return is_billed(self.target, self.method)

    @property
    def only_checks_syntax(self) -> bool:
        """Whether the target is one of Quantinuum's syntax checkers, which return only zeros."""
        return self.method is None and bool(re.fullmatch(r"qtm_.*sc_simulator", self.target or ""))


def is_billed(target: str | None, method: str | None) -> bool:
    """Returns whether circuits run on a real QPU, or on one of Quantinuum's metered emulators."""
    return method is None and bool(re.fullmatch(r".*_qpu|qtm_.*e_simulator", target or ""))


def name_in_look(number: int, circuit: str) -> str:
    """Returns the job's name for a circuit of one of its looks: the first run, or an extension.

    >>> name_in_look(1, "pair_0_1"), name_in_look(2, "pair_0_1")
    ('pair_0_1', 'look2_pair_0_1')
    """
    return circuit if number == 1 else f"look{number}_{circuit}"


def look_number(name: str) -> int:
    """Returns the look that a circuit of the job belongs to."""
    found = re.match(r"look([0-9]+)_", name)
    return int(found[1]) if found else 1


class Batch(_Section):
    """One submission to Superstaq. `job_id` is None if no answer to it was seen."""

    job_id: str | None = None
    tag: str
    circuits: list[str]


class Extension(_Section):
    """Further circuits for the `pairs` that had no verdict. `rounds` counts codebooks or twirls."""

    pairs: Annotated[list[list[pydantic.NonNegativeInt]], pydantic.Field(min_length=1)]
    shots: pydantic.PositiveInt
    rounds: Annotated[int, pydantic.Field(ge=1, le=MAX_CIRCUITS)]
    decoys: Annotated[int, pydantic.Field(ge=0, le=MAX_CIRCUITS)]


class CircuitRecord(_Section):
    """One circuit of the job, and what has become of it.

    `batch` is the latest batch's tag. `counts` are in the manifest's bit order, and `bit_order` is
    the one that they were imported in: "unknown" if nothing showed it, and Cirq's was assumed.
    `shares_twirls` says that the provider ran each of its own twirls for several shots.
    """

    status: Status = "unsent"
    batch: str | None = None
    message: str | None = None
    decoding: Decoding | None = None
    counts: dict[str, int | float] | None = None
    bit_order: Literal["cirq", "qiskit", "unknown"] | None = None
    shares_twirls: bool = False

    @pydantic.model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.decoding is None:
            if self.status != "unsent":
                raise ValueError("its decoding is missing")
        elif self.status == "done":
            self.decoding.checked(self.counts)
        return self


class Record(_Section):
    """All that a job file holds.

    Attributes:
        batches: Each submission to Superstaq.
        request: What was asked for.
        names: The name of each file.
        api_version: The version of Superstaq's API that the batches went to.
        source: Where the counts come from, in words, if not from Superstaq.
        is_imported: Whether the counts come from a machine that ran exported circuits.
        account: What is known of that machine's noise.
        error: The smallest chance of a wrong verdict that was ever asked for.
        reserve: The fraction of `error` that is kept for extensions.
        codebooks: The codebooks in which the first look compares each pair.
        decoys: The first look's decoys of each kind, equal and distinct.
        seed: The seed of all codebooks, decoys and twirls, and of the order of the circuits.
        planned_in: The format version of the release that chose the first look's circuits.
        extensions: The looks after the first.
        answers: The outcome that each known-answer circuit should give.
        trials: Each circuit by its name, in the order in which they run.
    """

    batches: list[Batch] = []
    request: Request
    names: list[str]
    api_version: ApiVersion | None = None
    source: str | None = None
    is_imported: bool = False
    account: Annotated[NoiseAccount, _FROM_PLAIN_VALUES] = NoiseAccount()
    error: Annotated[float, pydantic.Field(gt=0, lt=1)] = 1e-6
    reserve: Annotated[float, pydantic.Field(ge=0, lt=1)] = 0.0
    codebooks: Annotated[int, pydantic.Field(ge=1, le=MAX_CIRCUITS)] = 1
    decoys: Annotated[int, pydantic.Field(ge=0, le=MAX_CIRCUITS)] = 0
    seed: pydantic.NonNegativeInt = 0
    planned_in: Literal[1, 2, 3] = 3
    extensions: list[Extension] = []
    answers: dict[str, Annotated[str, pydantic.Field(pattern="^[01]+$")]]
    trials: dict[str, CircuitRecord]

    @pydantic.model_validator(mode="after")
    def _check_references(self) -> Self:
        if len(self.names) != len(self.request.num_bits):
            raise ValueError("the names do not match the files")
        if any(name not in self.trials for batch in self.batches for name in batch.circuits):
            raise ValueError("a batch holds an unknown circuit")
        lengths = dict(enumerate(self.request.num_bits))
        for extension in self.extensions:
            fits = all(
                i < j and 0 < lengths.get(i, 0) == lengths.get(j) for i, j in extension.pairs
            )
            if not fits or bool(extension.decoys) != bool(self.decoys):
                raise ValueError("an extension does not fit the job")
        for name, answer in self.answers.items():
            trial = self.trials.get(name)
            if not trial or (trial.decoding and len(trial.decoding.parities) != len(answer)):
                raise ValueError("a known answer does not fit its circuit")
        return self

    def decoding(self, name: str) -> Decoding:
        """Returns how to read the counts of a circuit that was sent, run or exported."""
        if (decoding := self.trials[name].decoding) is None:
            raise InvalidInputError(f"{name} has not been exported. Export the job and run that.")
        return decoding

    @property
    def shots_by_look(self) -> list[int]:
        """The runs of each circuit, in the first look and in each extension."""
        return [self.request.shots, *(extension.shots for extension in self.extensions)]

    def shots_of(self, name: str) -> int:
        """Returns how often a circuit is to run."""
        return self.shots_by_look[look_number(name) - 1]

    def take_account(self, account: NoiseAccount, *, is_resumed: bool) -> None:
        """Stores what is known of the machine that is to run the circuits.

        A resumed job keeps the weaker of the old account and the new. Without decoys, a verdict
        compares the pass rates of different circuits, so another device or noise model is refused.
        """
        if not is_resumed:
            self.account = account
            return
        if (change := self.account.change_to(account)) and not self.decoys:
            before = self.account.device if change == "device" else self.account.model
            raise InvalidInputError(
                f"This job began with another {change} ({before}), and all its circuits must "
                "run under the same noise. Go on as it began, or start a new job."
            )
        self.account = self.account.weaker(account)

    def having(self, *statuses: Status) -> list[str]:
        """Returns the names of the circuits that have one of these statuses."""
        return [name for name, trial in self.trials.items() if trial.status in statuses]

    @property
    def has_begun(self) -> bool:
        """Whether anything was sent, run or exported, and so could be lost."""
        return bool(self.batches) or any(trial.decoding for trial in self.trials.values())

    @property
    def job_ids(self) -> list[str]:
        """Superstaq's id of every batch that it accepted."""
        return [batch.job_id for batch in self.batches if batch.job_id]


def require_storable(request: Request) -> None:
    """Refuses a request that a later process could not read back."""
    try:
        Request.model_validate(request.model_dump())
    except ValueError:
        raise InvalidInputError(
            f"A job file cannot hold {request.encoding} with {request.test}, because "
            "cirq.read_json cannot read them back. Add a resolver to cirq.DEFAULT_RESOLVERS."
        ) from None
