"""Studies as one self-contained HTML page, and their data as CSV."""

import base64
import re
import string
from collections.abc import Iterator, Mapping
from html import escape
from importlib import metadata, resources

import pandas as pd

from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.sizes import counted, format_bits
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.plan import plan
from cirq_supercheq.studies.study import Study


def to_html(studies: Mapping[str, Study], images: Mapping[str, bytes]) -> str:
    """Returns the report, with each study's PNG image inside it."""
    claims = [claim for study in studies.values() for claim in study.claims]
    page = resources.files("cirq_supercheq.studies").joinpath("report.html").read_text("utf-8")
    return string.Template(page).substitute(
        version=escape(metadata.version("cirq-supercheq")),
        agreeing=sum(bool(claim.agrees) for claim in claims),
        total=counted(len(claims), "claim"),
        **_headline_figures(),
        claims="\n".join(row for item in studies.items() for row in _claim_rows(*item)),
        sections="\n".join(_section(name, study, images[name]) for name, study in studies.items()),
    )


def to_csv(data: pd.DataFrame) -> str:
    """Returns a table in which no text, such as a file's name, is a formula to a spreadsheet."""

    def as_text(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + printable(cell)

    return str(data.astype(object).map(as_text).astype(data.dtypes).to_csv(index=False))


def _headline_figures() -> dict[str, str]:
    """Returns the figures of the table with which the report opens."""
    link = Link(0.01)
    costs = plan("1MiB", link=link)
    return {
        "size": format_bits(costs.num_bits),
        "error": f"{costs.error:g}",
        "link_error": f"{link.error:.0%}",
        "hash_bits": f"{costs['sha256'].sent:,}",
        "classical_bits": f"{costs['row-column'].sent:,}",
        "qubits": f"{costs['code'].sent:,}",
    }


def _claim_rows(name: str, study: Study) -> Iterator[str]:
    yield f'<tr><th colspan="3"><a href="#{name}">{escape(study.title)}</a></th></tr>'
    for claim in study.claims:
        yield (
            f"<tr><td>{escape(claim.paper)}</td><td>{escape(claim.ours)}</td>"
            f'<td class="{claim.finding}">{claim.finding}</td></tr>'
        )


def _with_code(text: str) -> str:
    return re.sub("`(.+?)`", r"<code>\1</code>", escape(text))


def _section(name: str, study: Study, image: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
    listings = (
        f"<h3>{escape(printable(caption))}</h3>\n<pre>{escape(text)}</pre>"
        for caption, text in study.listings.items()
    )
    return "\n".join(
        [
            f'<h2 id="{name}">{escape(study.title)}</h2>',
            f"<p>{_with_code(study.method)} The data are in <code>{name}.csv</code>.</p>",
            f'<img src="{source}" alt="{escape(study.title)}">',
            *listings,
        ]
    )
