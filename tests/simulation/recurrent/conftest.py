import warnings

import pytest


@pytest.fixture(autouse=True)
def _drift_is_expected():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Under this Diffusion populations will drift")
        yield
