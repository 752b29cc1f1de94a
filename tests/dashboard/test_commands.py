"""The commands, run as a user runs them."""

import io
import json
import subprocess
from contextlib import suppress
from urllib.request import urlopen

import pandas as pd
import psutil
import pytest
from dash.testing.wait import until

from tests.support.paths import SAMPLES
from tests.support.postgres import free_port


def test_import_run_export_and_withdraw(desk):
    imported = desk.command("import", SAMPLES / "cds_quotes.csv", SAMPLES / "curves.csv")
    assert (imported.returncode, imported.stdout) == (0, "")
    assert "cds_quotes: 6 added, 0 changed, 0 unchanged" in imported.stderr
    assert desk.command("run").stdout == "2\n"
    assert desk.command("withdraw", 1).returncode == 0
    desk.run()
    assert desk.table("cds_hazards").empty
    exported = pd.read_csv(
        io.StringIO(desk.command("export", "cds_hazards", "--revision", 2).stdout)
    )
    assert exported["status"].tolist() == ["ok"] * 2 + ["assumed_curve"] * 2 + ["ok"] * 2
    assert exported["maturity"].tolist() == ["2026-06-20", "2030-06-20"] * 3


def test_calc_reads_standard_input_and_reports_bad_rows(desk):
    done = desk.command("calc", "cds", "-", stdin="quoted_bp,note\n100,=1+1\nmany,x\n")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table[["note", "status"]].to_numpy().tolist() == [["'=1+1", "ok"], ["x", "bad_input"]]
    assert "row 3, column A (quoted_bp)" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["import", "absent.csv"], "No such file"),
        (["import", SAMPLES / "curves.csv", "--set", "currency"], "COLUMN=VALUE"),
        (["export", "nothing"], "no table nothing"),
        (["calc", "nothing", "-"], "no model nothing"),
        (["setting", "covered_recovery_pct", "100"], "less than 100"),
        (["serve", "--host", "0.0.0.0"], "loopback only"),
    ],
)
def test_refusals_exit_with_their_cause(desk, arguments, cause):
    refused = desk.command(*arguments)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert cause in refused.stderr


def test_serve_prices_what_is_imported_and_leaves_no_process_behind(desk):
    port = free_port()

    def health():
        with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/healthz") as response:
            return json.load(response)
        return {}

    server = desk.start("serve", "--port", port, stderr=subprocess.PIPE)
    try:
        until(lambda: health().get("scheduler") == "running", timeout=120)
        desk.load(SAMPLES / "cds_quotes.csv")
        until(lambda: health().get("revision") == 2, timeout=120)
        children = psutil.Process(server.pid).children(recursive=True)
    finally:
        server.terminate()
    assert "Traceback" not in server.communicate(timeout=60)[1]
    assert server.returncode == 0
    until(lambda: not any(is_at_work(child) for child in children), timeout=30)


def is_at_work(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
