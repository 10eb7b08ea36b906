"""Finished jobs on disk, in one SQLite file. It holds the same fields as Redis did."""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from probewise.jobs.codec import FORMAT, dump_json, load_json
from probewise.jobs.errors import NewerFormat, StoreDown
from probewise.jobs.records import SUMMARY, Fields, JobFilter

_BULK = ("result", "document", "sent", "upload")
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS jobs (
    id TEXT PRIMARY KEY, client TEXT NOT NULL, status TEXT NOT NULL, kind TEXT NOT NULL, summary TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS jobs_by_client ON jobs (client, id);
CREATE INDEX IF NOT EXISTS jobs_by_status ON jobs (status, id);
CREATE INDEX IF NOT EXISTS jobs_by_kind ON jobs (kind, id);
CREATE TABLE IF NOT EXISTS labels (
    id TEXT REFERENCES jobs ON DELETE CASCADE, name BLOB, value BLOB, PRIMARY KEY (id, name)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS labels_by_value ON labels (name, value, id);
CREATE TABLE IF NOT EXISTS contents (
    id TEXT REFERENCES jobs ON DELETE CASCADE, name TEXT, zlib BLOB NOT NULL, PRIMARY KEY (id, name)
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Archive:
    """Safe in threads and processes: every call opens the file anew. The first write creates it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self, job_id: str, names: Sequence[str] = (*SUMMARY, *_BULK)) -> Fields | None:
        """A job's summary, and those of its large fields that are named."""
        if not self.path.exists():
            return None
        with self.transaction() as database:
            row = database.execute("SELECT summary FROM jobs WHERE id = ?", (job_id,)).fetchone()
            if row is None:
                return None
            fields = _summary(row[0])
            for name in set(names).intersection(_BULK):
                query = "SELECT zlib FROM contents WHERE id = ? AND name = ?"
                if content := database.execute(query, (job_id, name)).fetchone():
                    fields[name] = zlib.decompress(content[0])
            return fields

    def summaries(self, wanted: JobFilter, before: str, limit: int) -> list[Fields]:
        """The newest jobs that match, among those whose id sorts before `before`."""
        if not self.path.exists():
            return []
        clauses: dict[str, object] = {"id < ?": before}
        for column in ("client", "status", "kind"):
            if (value := getattr(wanted, column)) is not None:
                clauses[f"{column} = ?"] = value
        conditions, values = list(clauses), list(clauses.values())
        for name, value in wanted.labels.items():
            if value is None:
                conditions.append("EXISTS (SELECT 1 FROM labels WHERE labels.id = jobs.id AND name = ?)")
                values.append(dump_json(name))
            else:
                conditions.append("id IN (SELECT id FROM labels WHERE name = ? AND value = ?)")
                values += [dump_json(name), dump_json(value)]
        query = f"SELECT summary FROM jobs WHERE {' AND '.join(conditions)} ORDER BY id DESC LIMIT ?"
        with self.transaction() as database:
            return [_summary(row[0]) for row in database.execute(query, (*values, limit))]

    def ids(self, after: str, limit: int) -> list[str]:
        """The oldest ids that sort after `after`."""
        if not self.path.exists():
            return []
        with self.transaction() as database:
            query = "SELECT id FROM jobs WHERE id > ? ORDER BY id LIMIT ?"
            return [row[0] for row in database.execute(query, (after, limit))]

    def delete(self, job_id: str) -> bool:
        if not self.path.exists():
            return False
        with self.transaction(write=True) as database:
            return database.execute("DELETE FROM jobs WHERE id = ?", (job_id,)).rowcount > 0

    @contextlib.contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """What is written is on the disk when the block ends. Writers exclude each other from the start."""
        try:
            if not self.path.exists():
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.path.touch(0o600)
            with contextlib.closing(sqlite3.connect(self.path, timeout=20, isolation_level=None)) as database:
                version = database.execute("PRAGMA user_version").fetchone()[0]
                if version > FORMAT:
                    raise NewerFormat(f"{self.path} was written by a later version of Probewise.")
                if version == 0:
                    database.executescript(_SCHEMA)
                if write:
                    database.executescript(
                        "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA synchronous = EXTRA"
                    )
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
                database.execute("COMMIT")
        except (sqlite3.DatabaseError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise StoreDown(f"The archive cannot be used: {cause}.") from error


def insert(database: sqlite3.Connection, fields: Fields) -> None:
    """Add or replace a job, within a transaction that writes."""
    summary = {name: value.decode() for name, value in fields.items() if name not in _BULK}
    job_id = summary["id"]
    database.execute("DELETE FROM jobs WHERE id = ?", (job_id,))
    database.execute(
        "INSERT INTO jobs VALUES (?, ?, ?, ?, ?)",
        (job_id, summary["client"], summary["status"], summary["kind"], dump_json(summary).decode()),
    )
    database.executemany(
        "INSERT INTO labels VALUES (?, ?, ?)",
        [(job_id, dump_json(name), dump_json(value)) for name, value in load_json(fields["labels"]).items()],
    )
    database.executemany(
        "INSERT INTO contents VALUES (?, ?, ?)",
        [(job_id, name, zlib.compress(fields[name], 1)) for name in _BULK if name in fields],
    )


def _summary(text: str) -> Fields:
    return {name: value.encode() for name, value in load_json(text.encode()).items()}
