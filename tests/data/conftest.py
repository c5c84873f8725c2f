import pytest

from tests.support import EACH_MODEL


@pytest.fixture(params=EACH_MODEL, ids=str)
def route(request):
    """Every model, through its constructor or through from_formula."""
    return request.param
