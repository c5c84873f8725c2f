"""Bring the fields of an older saved format up to date. No other file knows of those formats.

Fields are plain dictionaries here, so these steps do not depend on today's classes. Whatever is
still absent afterwards is None, or its record's default.
"""

import sys
from typing import Any, TypeAlias

import numpy as np

Fields: TypeAlias = dict[str, Any]

# What a result of format 1 lacks the numbers for.
_NEW_IN_2 = {
    "AggregateCointegrationResults": (
        *("verdict", "tvalues", "cov_params()", "t_test()", "wald_test()"),
        *("departure_conf_int()", "test_tolerance()"),
    ),
    "PanelSLRankResults": ("terms", "hartung", "cain", "sensitivity()"),
}


def as_label(label: Any) -> Any:
    """A label that is a named tuple, which formats 1 and 2 stored as its fields, as a tuple."""
    if isinstance(label, dict | tuple):
        return tuple(map(as_label, label.values() if isinstance(label, dict) else label))
    return label


_WITHOUT_TERMS_IN_2 = ("AggregateCointegrationResults", "ModifiedPCResults")


def _rank_model_to_2(old: Fields) -> Fields:
    panel, procedure, limits = old["panel"], old["procedure"], old["lag_limits"]
    lengths, n_vars = panel["lengths"], len(panel["variables"])
    # That format had no cap for the pooled test of lags; this is the rule that format 2 used.
    room = (lengths - len(procedure["trend"])) // (n_vars + 1) - 2
    usual = np.minimum((np.cbrt(lengths) + 1e-9).astype(int), lengths // (4 * n_vars))
    by_default = (limits == np.clip(usual - 1, 0, room)).all()
    estimator = procedure["trend_estimator"]
    procedure |= {"trend_estimator": estimator or "johansen", "defactored": estimator is not None}
    return old | {"lag_caps": np.minimum(usual, room) if by_default else limits}


def _to_2(kind: str, old: Fields) -> Fields:
    if "report" in old:
        old["report"]["from_format_1"] = True
    if kind == "ModifiedPC" and old["rank"] is None:
        old["rank"] = "auto"
    if kind == "ModifiedPCResults":
        old["diagnostics"] = {"format_1_notes": old["doubts"]}
    return _rank_model_to_2(old) if kind == "PanelSLRank" else old


def _model_to_3(kind: str, old: Fields) -> Fields:
    panel, procedure = old["panel"], old.get("procedure", {})
    terms = {"trend": old["trend"], "lengths": panel["lengths"], "dummies": old.get("dummies")}
    new = {"panel": panel, "terms": terms}
    panel["left_out"] = as_label(panel["left_out"])
    if "count" in old:
        new["factor_count"] = old["count"]
    if kind == "AggregateCointegration":
        panel["weights"], new["observed_factors"] = old["weights"], old["observed"]
        new["options"] = {name: old[name] for name in ("whiten", "factor_names")}
    elif kind == "ModifiedPC":
        new["options"] = {name: old["estimator"][name] for name in ("kernel", "bandwidth")}
        new["options"] |= {name: old[name] for name in ("rank", "param_names")}
    elif "lag_setting" in old:
        setting, lags = old["lag_setting"], procedure["lags"]
        new["lags"] = {
            "limits": lags["limits"],
            "rule": "auto" if setting["automatic"] else lags["criterion"],
            "automatic": np.full(len(panel["lengths"]), setting["default"]),
        }
        new["options"] = {name: procedure.get(name, 0) for name in ("leads", "bandwidth")}
        new["options"]["omissions"] = old["omissions"]
    else:
        rule, terms["restricted"] = procedure.pop("criterion"), procedure.pop("restricted", True)
        new["lags"] = {"limits": old["lag_limits"], "rule": rule, "automatic": old["lag_caps"]}
        del procedure["trend"]
        new["options"] = procedure | {"standardize": old["standardize"]}
    return {"specification": new, "formula": old["formula"]}


def _results_to_3(kind: str, old: Fields) -> Fields:
    estimate, series = old["estimate"], old["series"]
    if kind == "AggregateCointegrationResults":
        names = ("factor_cov", "n_cycles", "persistence", "departure_draws", "choices")
        old["estimate"] = {"sums": estimate, "null_draws": old["draws"]}
        old["estimate"] |= {name: old.get(name) for name in names}
        old["angle_draws"], old["angle_limit"] = old.get("angle_limit"), old.get("angle_law")
    elif kind in ("PanelSLRankResults", "ModifiedPCResults"):
        estimate["draws"] = old["draws"]
        old["series"] = series and next(iter(series.values()))
    elif dependence := old["diagnostics"]["dependence"]:
        means = {"n_pairs": dependence.pop("n_pairs"), "cd": dependence["statistic"]}
        for name, prefix in {
            "mean": "mean",
            "absolute": "mean_absolute",
            "chance": "chance",
        }.items():
            means[name] = dependence.pop(f"{prefix}_correlation")
        old["diagnostics"]["dependence"] = {"test": dependence, "correlations": means}
    if kind == "ModifiedPCResults":
        estimate["solved_for"] = old["on"]
        old["diagnostics"]["worded"] = old["diagnostics"].pop("format_1_notes", ())
    old["unavailable"] = ("terms",) if kind in _WITHOUT_TERMS_IN_2 else ()
    if not old["report"]["even_columns"]:  # format 1, whose summary cannot be built again
        old["unavailable"] += ("summary(labels=...)", *_NEW_IN_2.get(kind, ()))
    return old


def _to_3(kind: str, old: Fields) -> Fields:
    if "report" not in old:
        return _model_to_3(kind, old)
    old["report"]["even_columns"] = not old["report"].pop("from_format_1", False)
    return _results_to_3(kind, old) if "model" in old else old


def upgrade(class_names: list[str], fields: Fields, version: int) -> Fields:
    """Today's fields of an object whose class, and then its bases, have these names."""
    public = sys.modules["aggcoint"].__all__
    kind = next((name for name in class_names if name in public), "")
    fields = {key.lstrip("_"): value for key, value in fields.items()}
    for step in (_to_2, _to_3)[version - 1 :]:
        fields = step(kind, fields)
    return fields
