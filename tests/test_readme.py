"""The README's error rates are those of the generated tables, and its example is the script's."""

import re

from tests.support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def sizes(*tables):
    """The defaults' sizes on real series."""
    found = []
    for table in tables:
        text = (ROOT / "docs" / "tables" / f"real_{table}.md").read_text(encoding="utf-8")
        for line in text.splitlines()[2:]:
            _, design, measure, rate = (cell.strip() for cell in line.strip("|").split("|"))
            default = re.match(r"size($| of| at)", measure)
            if default and not design.startswith("Simulated"):
                found.append(float(rate.split()[0]))
    return found


def test_the_highest_sizes():
    families = ["pretests", "modified_pc", "panel_rank", "long_run", "aggregate"]
    groups = [sizes(family, f"{family}_further") for family in families]
    limits = README.split("At the 5% level:")[1].split("##")[0]
    under, *quoted = map(int, re.findall(r"(\d+)%", limits))
    assert quoted == [round(max(group)) for group in groups]
    rates = [rate for group in groups for rate in group]
    assert sum(rate < under for rate in rates) > 0.75 * len(rates)


def test_the_first_command_runs_the_example():
    [script] = re.findall(r"python (docs/examples/\S+)", README)
    lines = (ROOT / script).read_text(encoding="utf-8").splitlines()
    example = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
    assert set(example.splitlines()) <= set(lines)
