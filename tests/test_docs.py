import doctest
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cirq_supercheq as csq

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def python_blocks(page):
    """Returns each block's code, whether it is run, and any text block that shows its output."""
    pattern = r"(<!-- not run: .*?-->\n+)?```python\n(.*?)```(?:\n\n```text\n(.*?)```)?"
    blocks = re.findall(pattern, text_of(page), re.DOTALL)
    return [(code, not excuse, output) for excuse, code, output in blocks]


def is_shown(printed, shown):
    """Returns whether the two agree, however they wrap and whatever `...` stands for."""
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def text_of(page):
    return page.read_text("utf-8")


@pytest.mark.parametrize("page", [*filter(python_blocks, PAGES)], ids=lambda page: page.name)
def test_python_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": __name__}
    for code, is_run, output in python_blocks(page):
        compiled = compile(code, page.name, "exec")
        if is_run:
            exec(compiled, namespace)
            printed = capsys.readouterr().out
            assert not output or is_shown(printed, output), printed
    plt.close("all")


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in words]


@each_page
def test_commands_use_real_options(page, supercheq):
    for name, rest in re.findall(r"(?:^|`|\$ )supercheq (\w+)([^`\n#]*)", text_of(page), re.M):
        code, usage, _ = supercheq(name, "--help")
        assert code == 0, name
        flags = {word for word in shlex.split(rest) if word.startswith("--")}
        assert flags <= set(re.findall(r"--[\w-]+", usage))


def test_the_readme_lists_every_page_and_shows_real_output():
    readme = text_of(PAGES[0])
    assert all(f"(docs/{page.name})" in readme for page in PAGES[1:])
    shown = re.search(r"\$ supercheq compare .*?\n(.*?)```", readme, re.DOTALL)[1]
    verdict = csq.compare(bytes(2**20), bytes(2**20), link=csq.Link(0.01), seed=0)
    assert is_shown(str(verdict), shown)
    assert f"| **{verdict.qubits_sent:,} qubits** |" in readme
    assert f"| {verdict.row_column_bits:,} bits |" in readme
