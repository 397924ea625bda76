"""How immutable values are written: as Python that rebuilds them, and briefly for people."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

PACKAGES = ("cirq_supercheq", "supercheq_compiler", "supercheq_devices")
# As a field's metadata, keeps it out of the `repr` and the JSON while it has its default.
OMITTED_AT_DEFAULT = {"omitted_at_default": True}


class Value:
    """A dataclass whose `repr` evaluates after `import cirq_supercheq as csq`, as Cirq's do.

    Its `str` leaves out the "csq.". Declare it with `repr=False`, or the dataclass writes its own.
    """

    def __repr__(self) -> str:
        if not dataclasses.is_dataclass(self):
            return super().__repr__()
        is_ours = type(self).__module__.partition(".")[0] in PACKAGES
        return ("csq." if is_ours else "") + _as_call(self, _as_python)

    def __str__(self) -> str:
        return self._short_name_()

    def _short_name_(self) -> str:
        if type(self).__repr__ is Value.__repr__ and dataclasses.is_dataclass(self):
            return _as_call(self, short_name)
        return repr(self).replace("csq.", "")


def short_name(value: object) -> str:
    """Returns how printed output and JSON name a value, which need not be one of ours."""
    return value._short_name_() if isinstance(value, Value) else repr(value)


def arguments_of(value: Value) -> dict[str, Any]:
    """Returns the keywords that rebuild a dataclass."""
    return {
        field.name: getattr(value, field.name)
        for field in dataclasses.fields(value)  # type: ignore[arg-type]
        if field.init
        and not (
            field.metadata == OMITTED_AT_DEFAULT and getattr(value, field.name) == field.default
        )
    }


def _as_call(value: Value, write: Callable[[object], str]) -> str:
    arguments = ", ".join(f"{name}={write(given)}" for name, given in arguments_of(value).items())
    return f"{type(value).__name__}({arguments})"


def _as_python(value: object) -> str:
    is_infinite = isinstance(value, float) and not math.isfinite(value)
    return f"float('{value}')" if is_infinite else repr(value)
