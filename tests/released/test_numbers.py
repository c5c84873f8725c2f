"""A release's asymptotic numbers stay, and its seeded p-values move only by chance."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released.specifications import MODELS, REPS, exact_numbers, fit, seeded_pvalues

RELEASED = json.loads((Path(__file__).parent / "0.2.0.json").read_text())


@pytest.mark.parametrize("name", MODELS)
def test_asymptotic_numbers(name):
    found = exact_numbers(fit(name, "asymptotic"))
    for attribute in RELEASED[name].keys() - {"seeded"}:
        expected = RELEASED[name][attribute]
        np.testing.assert_allclose(found[attribute], expected, 1e-6, 1e-7, err_msg=attribute)


@pytest.mark.parametrize("name", MODELS)
def test_seeded_pvalues(name):
    expected = np.array(RELEASED[name]["seeded"])
    found = np.array(seeded_pvalues(fit(name, "bootstrap")))
    mean = (found + expected) / 2
    error_of_difference = np.sqrt(2 * mean * (1 - mean) / REPS)
    assert (np.abs(found - expected) <= 4 * error_of_difference).all()
