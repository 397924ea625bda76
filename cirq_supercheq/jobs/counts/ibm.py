"""Reading the results of IBM's sampler without Qiskit: its objects, and each layout of its JSON.

Every form comes down to rows of bits for each classical register of each circuit.
"""

import base64
import io
import math
import re
import zlib
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.outcomes import as_counts

# What a zip, or the arrays in one file, may unpack to.
MAX_UNPACKED_BYTES = 256 << 20
TOO_LARGE = f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB. Run fewer circuits in one job."
_LABEL = "supercheq"  # The key in a circuit's metadata under which it may carry its name.
_FLIPS = "measurement_flips."
_IS_COMPRESSED = {"v0.1": False, "v0.2": False, "v1.0": False, "v1.1": False, "v2.0": True}
_MALFORMED = (ArithmeticError, AttributeError, EOFError, LookupError, TypeError, ValueError)

# A row for each shot, with the register's highest bit first.
Rows: TypeAlias = npt.NDArray[np.uint8]


class Run(NamedTuple):
    """The results of one circuit. In a list of them, the position says which circuit.

    Attributes:
        counts: By outcome.
        is_ibms: Whether they are from IBM's sampler, and so in Qiskit's bit order.
        label: The circuit's name, if its metadata gave one.
        twirls: The twirled versions of the circuit that IBM ran, or 0.
    """

    counts: Any
    is_ibms: bool = False
    label: str | None = None
    twirls: int = 0


def runs_of(given: Any) -> list[Run]:
    """Returns the runs in a result, in one of its items or `BitArray`s, or in a list of such.

    Anything else is taken for one circuit's counts.
    """
    if isinstance(given, Run):
        return [given]
    if hasattr(given, "passthrough_data"):
        return _executor_runs(given, given.passthrough_data)
    if hasattr(given, "num_bits"):
        return [_run({"": _unpacked(given)}, {})]
    if hasattr(given, "metadata") and hasattr(getattr(given, "data", None), "items"):
        return [_run({name: _unpacked(bits) for name, bits in given.data.items()}, given.metadata)]
    if isinstance(given, list | tuple) or (
        isinstance(given, Iterable) and hasattr(given, "metadata")
    ):
        return [run for item in given for run in runs_of(item)]
    return [Run(given)]


def runs_in_json(document: Any) -> list[Run] | None:
    """Returns the runs in one of IBM's JSON layouts, or None if the document is in none."""
    first = document[0] if isinstance(document, list) and document else document
    if not isinstance(first, dict):
        return None
    unpacker = _Unpacker()
    try:
        if "__type__" in first:
            return runs_of(unpacker.revived(document))
        if "schema_version" in document:
            return _executor_runs(unpacker.items(document), document.get("passthrough_data"))
        if "results" in document and isinstance(document["results"], list):
            return [unpacker.downloaded(item) for item in document["results"]]
    except InvalidInputError:
        raise
    except (*_MALFORMED, MemoryError, RecursionError, zlib.error) as error:
        raise InvalidInputError(
            f"it is not a whole result of IBM's sampler ({type(error).__name__}: {error!s:.80}). "
            "Save or download it again."
        ) from None
    return None


class _Unpacker:
    """Decodes the arrays of one file, and refuses more than MAX_UNPACKED_BYTES in all."""

    def __init__(self) -> None:
        self._room = MAX_UNPACKED_BYTES

    def revived(self, value: Any) -> Any:
        """Returns stand-ins for the objects that `RuntimeEncoder` has saved."""
        if isinstance(value, list):
            return list(map(self.revived, value))
        kind, fields = value["__type__"], value["__value__"]
        if kind == "PrimitiveResult":
            return self.revived(fields["pub_results"])
        if kind in ("SamplerPubResult", "PubResult"):
            registers = fields["data"]["__value__"]["fields"]
            data = {name: self.revived(bits) for name, bits in registers.items()}
            return SimpleNamespace(data=data, metadata=fields.get("metadata"))
        if kind != "BitArray":
            raise ValueError(f"it holds a {kind}, not bits")
        saved = io.BytesIO(self._inflated(fields["array"]["__value__"]))
        array = np.lib.format.read_array(saved, allow_pickle=False)
        self._take(8 * array.size)
        return SimpleNamespace(array=array, num_bits=fields["num_bits"])

    def downloaded(self, item: Any) -> Run:
        """Returns one circuit of the site's download, which has each shot in hexadecimal."""
        registers: dict[str, Rows] = {}
        for name, register in item["data"].items():
            width, samples = register["num_bits"], register["samples"]
            self._take(abs(width) * len(samples))
            for sample in set(samples):
                if not re.fullmatch(r"0x[0-9a-f]+", sample, re.I) or int(sample, 16) >> width:
                    raise ValueError(f"{sample!r} is no hexadecimal number of width {width}")
            digits = "".join(f"{int(sample, 16):0{width}b}" for sample in samples).encode()
            rows = np.frombuffer(digits, np.uint8).reshape(len(samples), width)
            registers[name] = rows - np.uint8(ord("0"))
        return _run(registers, item.get("metadata"))

    def items(self, document: Any) -> list[dict[str, npt.NDArray[np.bool_]]]:
        """Returns the arrays of each circuit in the layout of IBM's `Executor`."""
        if (version := document["schema_version"]) not in _IS_COMPRESSED:
            raise InvalidInputError(
                f"its layout, {version!s:.20}, is new to this release. Pass Qiskit's result object."
            )
        decode = self._inflated if _IS_COMPRESSED[version] else _from_base64

        def array(tensor: Any) -> npt.NDArray[np.bool_]:
            packed, size = (
                np.frombuffer(decode(tensor["data"]), np.uint8),
                math.prod(tensor["shape"]),
            )
            if tensor["dtype"] != "bool" or len(packed) != (size + 7) // 8:
                raise ValueError("an array does not hold the bits of its shape")
            self._take(size)
            return np.unpackbits(packed, count=size, bitorder="little").reshape(tensor["shape"]) > 0

        results = (item["results"] for item in document["data"])
        return [{name: array(tensor) for name, tensor in each.items()} for each in results]

    def _inflated(self, text: str) -> bytes:
        stream = zlib.decompressobj()
        data = stream.decompress(_from_base64(text), self._room + 1)
        self._take(len(data))
        if not stream.eof:
            raise ValueError("an array is cut short")
        return data

    def _take(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise InvalidInputError(TOO_LARGE)


def _from_base64(text: str) -> bytes:
    return base64.b64decode(text.strip(), validate=True)


def _executor_runs(items: Iterable[Mapping[str, Any]], passed_through: Any) -> list[Run]:
    """Returns the runs of an `Executor`, whose arrays have bit 0 first and are still twirled."""
    about = _field(passed_through, "post_processor")
    labels, runs = _field(about, "circuits_metadata") or [], []
    for index, item in enumerate(items):
        registers, twirls = {}, 0
        for name, bits in item.items():
            if not name.startswith(_FLIPS):
                if bits.dtype != bool or bits.ndim not in (2, 3):
                    raise _not_bits()
                undone = bits ^ item.get(_FLIPS + name, False)
                registers[name] = undone.reshape(-1, bits.shape[-1])[:, ::-1].astype(np.uint8)
                twirls = len(bits) if bits.ndim == 3 else 0
        label = labels[index] if index < len(labels) else None
        runs.append(_run(registers, {"circuit_metadata": label, "num_randomizations": twirls}))
    return runs


def _unpacked(bits: Any) -> Rows:
    """Returns the rows of a `BitArray`, which packs each shot into big-endian bytes."""
    array, width = getattr(bits, "array", None), getattr(bits, "num_bits", None)
    if not (isinstance(array, np.ndarray) and array.dtype == np.uint8 and isinstance(width, int)):
        raise _not_bits()
    if array.ndim != 2 or array.shape[1] != (width + 7) // 8:
        raise _not_bits()
    return np.unpackbits(array, axis=1)[:, -width:]


def _run(registers: Mapping[str, Rows], metadata: Any) -> Run:
    if len({len(rows) for rows in registers.values()}) != 1:
        raise _not_bits()
    # An export declares its registers in alphabetical order, and Qiskit writes the last first.
    counts = as_counts(np.hstack([registers[name] for name in sorted(registers, reverse=True)]))
    label = _field(_field(metadata, "circuit_metadata"), _LABEL)
    twirls = _field(metadata, "num_randomizations")
    return Run(counts, True, label, twirls if isinstance(twirls, int) else 0)


def _field(value: Any, name: str) -> Any:
    return value.get(name) if isinstance(value, Mapping) else None


def _not_bits() -> InvalidInputError:
    return InvalidInputError(
        "A circuit's result is not one row of bits for each shot. Run the exported circuits on "
        "IBM's sampler as they are, with no parameters and with classified measurements."
    )
