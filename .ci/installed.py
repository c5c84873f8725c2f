"""Check an installed aggcoint that has no extras: its files, and all three models."""

from importlib import resources, util

import aggcoint as ac
from aggcoint import simulate

assert "site-packages" in ac.__file__
assert util.find_spec("matplotlib") is None
assert (resources.files(ac) / "py.typed").is_file()

micro = simulate.micro_panel(departure=0.05, rng=0).data
aggregate = ac.AggregateCointegration.from_formula("y ~ x", micro).fit(rng=0)
panel = ac.PanelSLRank(simulate.panel_var(psi=(0.5, 1, 1), rng=0).data).fit(rng=0)
system = ac.ModifiedPC(simulate.cointegrated_system([1, -1], rng=0).data).fit(rng=0)
assert (aggregate.pvalue < 0.05, panel.rank, system.rank) == (True, 1, 1)
for result in (aggregate, panel, system):  # the last two summaries read the tables
    print(result.summary().as_text().splitlines()[0])
