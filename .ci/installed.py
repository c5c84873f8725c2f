"""Check an installed aggcoint that has no extras: its files, and every model."""

from importlib import resources, util
from pathlib import Path
from tempfile import TemporaryDirectory

import aggcoint as ac
from aggcoint import simulate

assert "site-packages" in ac.__file__
assert util.find_spec("matplotlib") is None
assert (resources.files(ac) / "py.typed").is_file()

micro = simulate.micro_panel(departure=0.05, rng=0).data
aggregate = ac.AggregateCointegration.from_formula("y ~ x", micro).fit(rng=0)
panel = ac.PanelSLRank(simulate.panel_var(psi=(0.5, 1, 1), rng=0).data).fit(rng=0)
system = ac.ModifiedPC(simulate.cointegrated_system([1, -1], rng=0).data).fit(rng=0)
assert aggregate.tests.loc["studentized", "pvalue"] < 0.05
assert (panel.rank, system.rank) == (1, 1)
others = [
    ac.PanelJohansen(micro, n_factors=0, breaks=50).fit(rng=0),
    ac.PanelUnitRoot(micro["y"]).fit(rng=0),
    ac.PanelCointegration.from_formula("y ~ x", micro).fit(rng=0),
]
for result in (aggregate, panel, system, *others):  # between them, they read the tables
    print(result.summary().as_text().splitlines()[0])

report = ac.study("y ~ x", micro, reps=99, rng=0)
assert not report.skipped
assert report.results["cointegration"].verdict == "cointegration"
with TemporaryDirectory() as folder:
    report.save_html(page := Path(folder) / "study.html")
    assert "aggcoint[plot]" in page.read_text(encoding="utf-8")
print(str(report).splitlines()[0])
