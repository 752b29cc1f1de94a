"""The steps in CONTRIBUTING.md work as they are written."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support.paths import TESTS


@pytest.mark.slow
def test_the_analytic_goes_from_table_to_tab(tmp_path):
    for folder in ("dashboard", "db", "engine", "migrations", "tests"):
        shutil.copytree(TESTS.parent / folder, tmp_path / folder)
    shutil.copy(TESTS.parent / "pyproject.toml", tmp_path)
    guide = (TESTS.parent / "CONTRIBUTING.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"```python\n# (\S+)\n(.*?)```", guide, re.DOTALL))
    assert len(files) == 4
    for name, code in files.items():
        (tmp_path / name).write_text(code, encoding="utf-8")
    for step in (["migrations", "Add CDS slopes"], ["pytest", "tests/dashboard/test_slopes.py"]):
        command = [sys.executable, "-m", *step]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
