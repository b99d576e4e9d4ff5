"""Schema migrations: Alembic brings one service's tables up to date."""

import threading
from dataclasses import dataclass
from pathlib import Path

from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from goldenhour.base import InputError
from goldenhour.runtime.database.engine import Database

_ALEMBIC = threading.Lock()
"""`alembic.op` is one object for the whole process."""


@dataclass(frozen=True)
class Migrations:
    service: str
    """Its version is kept in the table `<service>_schema`, so services can share a database."""
    folder: Path
    """Alembic revision files, each with `revision`, `down_revision` and `upgrade()`."""

    def upgrade(self, database: Database) -> list[str]:
        """Apply what is missing, all or nothing, and return the revisions that were applied.

        Replicas that start together take turns, and the later ones find nothing to do.
        """
        with _ALEMBIC, database.write(lock="migrations", is_slow=True) as connection:
            scripts = ScriptDirectory(self.folder, version_locations=[self.folder])
            context = MigrationContext.configure(
                connection, opts={"version_table": f"{self.service}_schema"}
            )
            known = list(scripts.walk_revisions())[::-1]
            names, current = [each.revision for each in known], context.get_current_revision()
            if current is not None and current not in names:
                raise InputError(
                    f"the database's {self.service} tables are at revision {current}, which is "
                    f"newer than this Goldenhour knows ({names[-1]}): upgrade Goldenhour"
                )
            missing = known[names.index(current) + 1 :] if current else known
            with Operations.context(context):
                for script in missing:
                    script.module.upgrade()
                    context.stamp(scripts, script.revision)
            return [script.revision for script in missing]
