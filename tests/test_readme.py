"""The README's error rates are those of the generated tables."""

import re

import pytest

from tests.support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
RANK_SIZES = ["size at 0", "size at 1", "size at 2"]


def rates(table, columns, where=lambda row: True):
    lines = (ROOT / "docs" / "tables" / f"{table}.md").read_text(encoding="utf-8").splitlines()
    header, _, *cells = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    rows = [dict(zip(header, row, strict=True)) for row in cells]
    return [float(row[column].split()[0]) for row in rows if where(row) for column in columns]


def slow_cycle(row):
    return row["design"] in ("cycle with half-life h", "cycle AR(0.9)")


def default_resampling(row):
    return "resampling" not in row["design"]


def true_restriction(row):
    return row["gain"] == "0.0"


# The start of a README row: its main designs, then each further set whose maximum it quotes.
ROWS = {
    "`AggregateCointegration`": [
        ("aggregate_default", ["size"], lambda row: not slow_cycle(row)),
        ("aggregate_default", ["size"], slow_cycle),
        ("aggregate_variants", ["size"]),
    ],
    "`PanelSLRank`": [
        ("panel_rank_size", RANK_SIZES),
        ("panel_rank_variants", RANK_SIZES, default_resampling),
    ],
    "The same with breaks": [("panel_rank_terms", RANK_SIZES)],
    "`ModifiedPC`, the rank": [
        ("modified_pc_bracket", ["Johansen too high"]),
        ("modified_pc_bracket_harder", ["Johansen too high"]),
    ],
    "`ModifiedPC`, `test_vectors`": [
        ("modified_pc_restrictions", ["`test_vectors`"], true_restriction),
        ("modified_pc_restrictions_harder", ["`test_vectors`"]),
    ],
    "`PanelUnitRoot`": [("pretests_size", ["`ips`"]), ("pretests_harder", ["`ips`"])],
    "`PanelCointegration`": [
        ("pretests_size", ["`pedroni_group_adf`"]),
        ("pretests_harder", ["`pedroni_group_adf`"]),
    ],
}


@pytest.mark.parametrize("start", ROWS)
def test_sizes(start):
    [line] = [line for line in README.splitlines() if line.startswith(f"| {start}")]
    main, *harder = (rates(*source) for source in ROWS[start])
    quoted = [float(rate) for rate in re.findall(r"[\d.]+(?=[\N{EN DASH}%])", line)]
    assert quoted == [min(main), max(main), *map(max, harder)]


def test_powers():
    short, _, long = rates("aggregate_default", ["power"], lambda row: row["design"] == "base")
    text = " ".join(README.split())
    assert f"{short}% of samples of 50 periods and {long}% of samples of 250" in text
