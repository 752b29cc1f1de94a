import os

import pytest


def missing(advice):
    """A test whose tool is not installed is skipped, except in CI."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(advice)
