"""`python -m migrations "Add deals"` drafts the next migration from the schema."""

import sys
import tempfile

from alembic import command

from db.store import Store
from migrations import configure, versions

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        store = Store(f"sqlite:///{folder}/draft.sqlite")
        with store.reading() as connection:
            number = f"{int(versions()[-1]) + 1:04}"
            command.revision(configure(connection), sys.argv[1], autogenerate=True, rev_id=number)
        store.close()
