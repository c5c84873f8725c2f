"""The programs in each release's README and manual keep running. Never edit them."""

import pytest

from tests.support import ROOT

PROGRAMS = sorted((ROOT / "tests" / "programs").glob("*/*.txt"))


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_program_runs(path, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(compile(path.read_text(encoding="utf-8"), str(path), "exec"), {"__name__": "__main__"})
