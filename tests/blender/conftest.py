import pytest
from support import clear

import rotation_tools


@pytest.fixture(autouse=True)
def clean_scene():
    clear()


@pytest.fixture
def addon():
    rotation_tools.register()
    yield
    rotation_tools.unregister()
