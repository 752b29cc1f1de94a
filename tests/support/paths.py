from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent.parent
REFERENCE = TESTS / "reference"
SAMPLES = TESTS / "samples"
# Vendors' files, which may not be passed on. Tests that need them skip where they are absent.
REAL = TESTS.parent.parent / "shared" / "data"
needs_real_files = pytest.mark.skipif(not REAL.is_dir(), reason="the vendors' files are not here")
stands_in = pytest.mark.skipif(REAL.is_dir(), reason="the same test runs on the real file")
CASES = TESTS / "cases"
