"""MkDocs hooks that add the README, the notebooks and the API reference to the pages of docs/."""

import base64
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import cirq_supercheq as csq
from cirq_supercheq.foundation.printing import wrapped

NOTEBOOKS = sorted(Path(__file__).parent.parent.glob("examples/*.ipynb"))
README = Path(__file__).parent.parent / "README.md"
OUTPUT_COLUMNS = 88

# Each page of the reference has the public names that these packages define.
REFERENCE = {
    "Comparing": ("cirq_supercheq.protocol", "cirq_supercheq.experiment"),
    "Encodings": ("cirq_supercheq.encodings",),
    "Referee": ("cirq_supercheq.referee",),
    "Links": ("cirq_supercheq.link",),
    "Classical protocols": ("cirq_supercheq.classical",),
    "Incremental": ("cirq_supercheq.incremental",),
    "Planning": ("cirq_supercheq.planning",),
    "Simulation": ("cirq_supercheq.simulation", "cirq_supercheq.surveys"),
    "Devices": ("supercheq_devices",),
    "Compiler": ("supercheq_compiler",),
    "Jobs": ("cirq_supercheq.jobs",),
    "Studies": ("cirq_supercheq.studies",),
    "Files and errors": ("cirq_supercheq.foundation",),
}
# Members by which the packages work together. They have no underscore, but are not for users.
INTERNAL = frozenset(
    """
    bits_a_round parameters
    codebook_seeds label layers require_circuit require_state_vectors seeded_circuit seeded_state
    seeded_states miss_probability phase_difference phases flip_gates hyperedge_gate
    hyperedges_needed least_field_bits
    copies_a_shot is_bell_measurement is_plain consistent_copies estimate_from_tally from_lengths
    parties cost_of
    nanoseconds_and_error over_rotation schedule refusal lowering_gateset entangler
    channels noisy_moment noisy_moments noisy_operation with_misreading can_twirl seconds
    run_sweep_async after is_identity
    preprocess_transformers postprocess_transformers decompose_to_target_gateset
    """.split()  # noqa: SIM905
)
PREAMBLE = (
    "These names follow `import cirq_supercheq as csq`. "
    "A class also has the members of any base that its heading names."
)
PUBLIC = {
    **{f"csq.{name}": getattr(csq, name) for name in csq.__all__ if name != "studies"},
    **{f"csq.studies.{name}": getattr(csq.studies, name) for name in csq.studies.__all__},
}


def on_config(config: MkDocsConfig) -> None:
    config.nav += [
        {"Notebooks": [f"examples/{notebook.stem}.md" for notebook in NOTEBOOKS]},
        {"API reference": [_reference_path(title) for title in REFERENCE]},
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    generated: dict[str, str | bytes] = {"index.md": _relinked(README.read_text("utf-8"))}
    for notebook in NOTEBOOKS:
        generated |= _notebook_files(notebook)
    for title, packages in REFERENCE.items():
        names = [name for name in PUBLIC if _definition(name).startswith(packages)]
        functions_first = sorted(names, key=lambda name: inspect.isclass(PUBLIC[name]))
        entries = map(_entry, functions_first)
        generated[_reference_path(title)] = "\n\n".join([f"# {title}", PREAMBLE, *entries])
    for path, content in generated.items():
        files.append(File.generated(config, path, content=content))


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    reference = "".join(page.read_text("utf-8") for page in site.glob("api/**/*.html"))
    if missing := [name for name in PUBLIC if f'id="{_definition(name)}"' not in reference]:
        raise PluginError(
            f"The API reference has no entry for {', '.join(missing)}. Give the package that "
            "defines it a page in REFERENCE, in docs/site_pages.py."
        )
    if stale := [name for name in INTERNAL if not any(hasattr(x, name) for x in PUBLIC.values())]:
        raise PluginError(f"No public class has {', '.join(stale)}. Take it out of INTERNAL.")
    for section in re.findall(r">Returns:</span>.*?</ul>", reference, re.DOTALL):
        if section.count("<li") > 1:
            words = " ".join(re.sub(r"<[^>]*>", "", section[1:]).split())
            raise PluginError(f"The API reference splits one return value in two: {words}")


def _relinked(markdown: str) -> str:
    """Returns the text with its links into the repository turned into links within the site."""
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    return markdown.replace(".ipynb)", ".md)")


def _notebook_files(notebook: Path) -> Iterator[tuple[str, str | bytes]]:
    """Yields the path and content of a notebook's pictures and page, from its stored outputs."""
    blocks = []
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            blocks.append(_relinked(source))
            continue
        if cell["execution_count"] is None:
            raise PluginError(f"{notebook.name} has a cell without its output. Run and save it.")
        blocks.append(f"```python\n{source}\n```")
        if printed := "".join("".join(output.get("text", "")) for output in cell["outputs"]):
            blocks.append(_output_block(printed))
        for shown in (output["data"] for output in cell["outputs"] if "data" in output):
            if "image/png" in shown:
                picture = f"{notebook.stem}_{len(blocks)}.png"
                yield f"examples/{picture}", base64.b64decode(shown["image/png"])
                blocks.append(f"![The plot that this code draws]({picture})")
            else:
                blocks.append(_output_block("".join(shown["text/plain"])))
    yield f"examples/{notebook.stem}.md", "\n\n".join(blocks)


def _output_block(text: str) -> str:
    is_diagram = "──" in text
    text = text if is_diagram else wrapped(text, OUTPUT_COLUMNS)
    return f"```{{.text .output .no-copy}}\n{text.rstrip()}\n```"


def _reference_path(title: str) -> str:
    return f"api/{title.lower().replace(' ', '-')}.md"


def _definition(name: str) -> str:
    """Returns the dotted path at which a public name is defined."""
    if name == "csq.Data":
        # A type alias does not know its module.
        return "cirq_supercheq.foundation.bits.Data"
    return f"{PUBLIC[name].__module__}.{PUBLIC[name].__name__}"


def _entry(name: str) -> str:
    """Returns the mkdocstrings directive for a public name."""
    value = PUBLIC[name]
    options: dict[str, object] = {"heading": name, "toc_label": name.rpartition(".")[2]}
    if inspect.isclass(value):
        options["filters"] = ["!^_", f"!^({'|'.join(sorted(INTERNAL))})$"]
        # A base that is not public has no entry, so the class shows what it inherits from one.
        bases = [base for base in value.__mro__[1:] if base in PUBLIC.values()]
        options["heading"] = f"{name}({bases[0].__name__})" if bases else name
        options["inherited_members"] = [
            member
            for member in dir(value)
            if not member.startswith("_")
            and member not in INTERNAL
            and not any(hasattr(base, member) for base in bases)
        ]
    return f"::: {_definition(name)}\n    options: {json.dumps(options)}"
