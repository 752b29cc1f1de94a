import os
import subprocess
import sys

from tests.support.paths import TESTS

KERNEL = "from engine.market.arrays import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
CALL = "import sys, caller; print(caller.outer(1.0), 'numba.np.arraymath' in sys.modules)"


def test_a_kernel_is_loaded_without_the_compiler_until_one_that_it_calls_changes(tmp_path):
    def run():
        paths = {"PYTHONPATH": str(TESTS.parent)}
        command = [sys.executable, "-B", "-c", CALL]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | paths, text=True)

    caller = KERNEL.format("from callee import inner", "outer", "2 * inner(x)")
    (tmp_path / "caller.py").write_text(caller)
    (tmp_path / "callee.py").write_text(KERNEL.format("", "inner", "x + 1"))
    assert [run(), run()] == ["4.0 True\n", "4.0 False\n"]
    (tmp_path / "callee.py").write_text(KERNEL.format("", "inner", "x + 2"))
    assert run() == "6.0 True\n"
