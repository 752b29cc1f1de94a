"""A store, used as the commands use it."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import flask
import pandas as pd
from flask_caching import Cache

from dashboard.alert_links import LINKS
from dashboard.web.site import Site
from db import revisions
from engine.export.tables import export_table
from engine.intake.column_mappings import Options
from engine.intake.importing import Upload, import_files
from engine.jobs.runner import run_pricing
from tests.support.paths import TESTS


def upload(source, name="quotes.csv"):
    """From a path, bytes, a frame, or indented text."""
    if isinstance(source, Path):
        return Upload(source.name, source.read_bytes())
    if isinstance(source, pd.DataFrame):
        source = source.to_csv(index=False)
    return Upload(
        name, source if isinstance(source, bytes) else dedent(source).lstrip("\n").encode()
    )


class Desk:
    def __init__(self, store):
        self.store = store
        self.site = Site(store, Cache(flask.Flask("tests"), config={"CACHE_TYPE": "SimpleCache"}))

    def load(self, *sources, **options):
        return import_files(self.store, [upload(source) for source in sources], Options(**options))

    def run(self):
        report = run_pricing(self.store)
        assert [step.error for step in report.steps if step.error] == []
        return report

    def table(self, name, revision=None):
        chunks = export_table(revisions.at(self.store, revision), name, links=LINKS)
        return pd.concat(chunks, ignore_index=True)

    def panel(self, url, key):
        """The data behind one panel of a page, once it has also been drawn."""
        visit = self.site.visit(url)
        data = visit.data(visit.panel(key))
        visit.panel(key).draw(data, visit.view)
        return data

    def start(self, *arguments, **popen):
        return subprocess.Popen(
            [sys.executable, "-m", "dashboard", *map(str, arguments)],
            env=os.environ | {"DATABASE_URL": self.store.url.render_as_string(hide_password=False)},
            cwd=TESTS.parent,
            text=True,
            **popen,
        )

    def command(self, *arguments, stdin=""):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = self.start(*arguments, **pipes)
        out, err = process.communicate(stdin, timeout=300)
        assert "Traceback" not in err
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)
