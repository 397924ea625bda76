import ast
import collections
import inspect
import subprocess
import sys
from pathlib import Path

import cirq

import cirq_supercheq as csq


def public_values():
    values = [getattr(package, name) for package in (csq, csq.studies) for name in package.__all__]
    return [value for value in values if value is not csq.Data]


def test_every_public_name_loads_and_is_documented():
    assert len(set(csq.__all__)) == len(csq.__all__)
    for value in public_values():
        # A dataclass without a docstring is given its signature as one.
        assert value.__doc__ and not value.__doc__.startswith(f"{value.__name__}("), value


def test_every_public_method_is_documented_here_or_in_a_base():
    for cls in filter(inspect.isclass, public_values()):
        for name, member in inspect.getmembers(cls):
            is_method = inspect.isroutine(member) or isinstance(member, property)
            owners = [base for base in cls.__mro__ if name in vars(base)]
            if is_method and not name.startswith("_") and "supercheq" in owners[0].__module__:
                assert any(getattr(owner, name).__doc__ for owner in owners), (cls, name)


def test_a_new_process_reads_our_json():
    values = [csq.HypergraphEncoding(4), csq.DiraqDevice(3), csq.PauliNoise()]
    script = "import cirq, cirq_supercheq; print(cirq.read_json(json_text=input()))"
    text = cirq.to_json(values, indent=None)
    output = subprocess.check_output([sys.executable, "-c", script], input=text, text=True)
    assert output.strip() == repr(values)


ROOT = Path(__file__).parent.parent
SOURCES = [
    path
    for folder in ("cirq_supercheq", "compiler", "devices")
    for path in (ROOT / folder).rglob("*.py")
]


def test_no_folder_is_crowded_and_each_package_says_what_belongs_in_it():
    for folder, count in collections.Counter(path.parent for path in SOURCES).items():
        assert count <= 14, folder
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder
