"""Cirq JSON for the values of all three packages."""

import sys
from typing import Any

import cirq

from cirq_supercheq.foundation.values import PACKAGES, Value, arguments_of


class JsonValue(Value):
    """Gives a class Cirq JSON, under the name by which its package exports it.

    Dataclasses need nothing more; other classes override `_json_dict_`.
    """

    @classmethod
    def _json_namespace_(cls) -> str:
        return cls.__module__.partition(".")[0]

    def _json_dict_(self) -> dict[str, Any]:
        return arguments_of(self)


def json_resolver(cirq_type: str) -> type[JsonValue] | None:
    """Finds our classes for `cirq.read_json`, which calls it once this module is loaded."""
    package, _, name = cirq_type.partition(".")
    found = getattr(sys.modules.get(package), name, None) if package in PACKAGES else None
    return found if isinstance(found, type) and issubclass(found, JsonValue) else None


cirq.DEFAULT_RESOLVERS.append(json_resolver)
