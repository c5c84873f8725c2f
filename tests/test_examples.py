"""Every example in a docstring, the README or the manual runs, and prints what it shows."""

import ast
import doctest
import re
import warnings

import pytest

from aggcoint.exceptions import AssumptionWarning
from tests.support import ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def docstrings():
    for path in sorted((ROOT / "aggcoint").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, DOCUMENTED) and ">>>" in (text := ast.get_docstring(node) or ""):
                yield pytest.param(text, id=f"{path.parent.name}.{path.stem}.{node.name}")


def pages():
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        if "```python" in (text := path.read_text(encoding="utf-8")):
            yield pytest.param(text, id=path.name)


@pytest.mark.parametrize("text", list(docstrings()))
def test_docstring(text):
    example = doctest.DocTestParser().get_doctest(text, {}, "docstring", None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0


@pytest.mark.parametrize("text", list(pages()))
def test_page(text, capsys, monkeypatch, tmp_path):
    """A page's Python blocks share their names; a text block right after one is its output."""
    monkeypatch.chdir(tmp_path)
    names = {}
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)
    for code, shown in blocks:
        with warnings.catch_warnings():
            if "warn" in text:  # a page may show data that draws a warning, if it says so
                warnings.simplefilter("ignore", AssumptionWarning)
            exec(code, names)
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown.lstrip(), printed.lstrip(), FLAGS), (
            printed
        )
