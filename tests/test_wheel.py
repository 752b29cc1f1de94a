import subprocess
import sys
import zipfile

from tests.support.paths import SAMPLES, TESTS

_SCRIPT = """
import sys
import dashboard, db, engine, migrations, spreadwatch
from dashboard.web.app import create_app
from db import users
from db.store import Store
from engine.intake.column_mappings import Options
from engine.intake.importing import Upload, import_files

for package in (dashboard, db, engine, migrations, spreadwatch):
    assert package.__file__.startswith(sys.argv[1])
store = Store("sqlite:///store.sqlite")
assert import_files(store, [Upload("x", open(sys.argv[2], "rb").read())], Options()).revision == 1
client = create_app(store).server.test_client()
print([client.get(path).status_code for path in ("/spreads", "/assets/style.css")])
users.add(store, "admin", "admin", None)
assert "Sign in" in client.get("/login").text
"""


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run(build, cwd=TESTS.parent, check=True, capture_output=True)
    folder = (tmp_path / "unpacked").resolve()
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(folder)
    script = [sys.executable, "-c", _SCRIPT, folder, SAMPLES / "cds_quotes.csv"]
    done = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "[200, 200]\n"), done.stderr
