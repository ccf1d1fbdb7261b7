"""The released program and the present one, each working in the test's own folder."""

import pytest
from programs import PRESENT, RELEASE, Program


@pytest.fixture
def release(tmp_path):
    return Program(RELEASE, tmp_path)


@pytest.fixture
def present(tmp_path):
    return Program(PRESENT, tmp_path)
