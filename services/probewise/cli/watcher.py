"""Sends each whole file of a folder to the service, and writes its result beside it.

The folder is the only state. A result names the input that it answers, and the idempotency key of a job
follows from its input, so a restart at any moment neither loses a part nor evaluates one twice.
"""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from probewise.cli import folder as files
from probewise.cli.folder import Stamp
from probewise.cli.inputs import Source, is_plan_file, read_file
from probewise.cli.outputs import describe
from probewise.client import Client, Problem, ServiceUnavailable
from probewise.contracts.plan import Document
from probewise.formats.errors import FileError
from probewise.formats.export import FORMATS
from probewise.formats.intake import named_files, parse_document
from probewise.formats.options import JOB_FILE_OPTIONS, JOB_OPTIONS
from probewise.formats.text import one_line
from probewise.formats.wording import is_partial

# A file that looks unfinished gets this many settling times before it is taken as it is.
PATIENCE = 5
_MOST_IN_FLIGHT = 20


@dataclass
class Entry:
    """One input, as it has been since `since`."""

    stamp: Stamp
    since: float
    format: str = ""
    """Empty until the file has settled and been looked at."""
    names: list[Path] = field(default_factory=list)
    """The point files and the plan that a job file points to."""
    ends_whole: bool = True
    digest: str = ""
    job_id: str | None = None
    done: bool = False
    retry_at: float = 0.0


@dataclass
class Watcher:
    folder: Path
    client: Client
    options: Mapping[str, str]
    formats: Sequence[str]
    settle: float
    log: Callable[[str], None]
    clock: Callable[[], float] = time.monotonic
    entries: dict[Path, Entry] = field(default_factory=dict)
    failures: int = 0
    _trouble: str = ""

    def step(self) -> bool:
        """Do what can be done now. Returns whether anything is left. Raises Problem if the key is refused."""
        try:
            self._scan()
        except OSError as error:
            self._report_trouble(f"The folder cannot be read: {error.strerror}. Trying again.")
            return True
        plan = Path(self.options.get("plan", "")).absolute()
        named = {name for entry in self.entries.values() for name in entry.names} | {plan}
        waiting = {p: e for p, e in self.entries.items() if not e.done and p.absolute() not in named}
        in_flight = sum(entry.job_id is not None for entry in waiting.values())
        for path, entry in waiting.items():
            if not entry.format or self.clock() < entry.retry_at:
                continue
            try:
                if entry.job_id is None and in_flight < _MOST_IN_FLIGHT:
                    self._send(path, entry)
                    in_flight += entry.job_id is not None
                if entry.job_id is not None:
                    self._collect(path, entry, entry.job_id)
            except Problem as problem:
                if problem.status in (401, 403):
                    raise
                self._report_trouble(f"{' '.join(describe(problem))} Files wait, and are sent again.")
                entry.retry_at = self.clock() + getattr(problem, "retry_after", 1.0)
                if problem.status == 404:  # the service no longer has the job
                    entry.job_id = None
                if isinstance(problem, ServiceUnavailable) and entry.job_id is not None:
                    break
            except OSError as error:
                self._report_trouble(f"{path.name}: {error.strerror}. Trying again.")
                entry.retry_at = self.clock() + self.settle
        return any(not entry.done for entry in waiting.values())

    def _report_trouble(self, message: str) -> None:
        if message != self._trouble:
            self.log(message)
        self._trouble = message

    def _scan(self) -> None:
        stamps, now = files.list_inputs(self.folder), self.clock()
        changed = {
            p for p, stamp in stamps.items() if p not in self.entries or self.entries[p].stamp != stamp
        }
        # A changed plan is for the parts to come. Changed points are another part.
        rewritten = {path.absolute() for path in changed if not is_plan_file(path.name)}
        renewed = {}
        for path, stamp in stamps.items():
            old = renewed[path] = self.entries.get(path) or Entry(stamp, now)
            if path in changed or rewritten.intersection(old.names):
                renewed[path] = Entry(stamp, now, names=old.names)
                if old.done:
                    files.remove_results(path)
        self.entries = renewed
        for path, entry in renewed.items():
            if not entry.format and now - entry.since >= self.settle:
                self._look_at(path, entry)

    def _look_at(self, path: Path, entry: Entry) -> None:
        try:
            if any(map(files.is_being_written, [path, *entry.names])):
                return
            file = read_file(path)
        except FileError as error:
            self._report_trouble(f"{error} Trying again.")
            return
        entry.format = file.format
        is_text = file.format == "points" and not file.data.startswith(b"PK")
        entry.ends_whole = not is_text or file.data.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
        try:
            document = parse_document(file) if file.format in ("json", "yaml") else {}
        except FileError:
            document = {}
        plans = [plan for plan in [document.get("plan")] if isinstance(plan, str) and is_plan_file(plan)]
        entry.names = [
            (self.folder / name.replace("\\", "/")).absolute() for name in named_files(document) + plans
        ]
        # The times count too: a CMM may write the same points for two parts under one name.
        stamps = [
            entry.stamp,
            *(
                self.entries[p].stamp
                for p in self.entries
                if p.absolute() in entry.names and not is_plan_file(p.name)
            ),
        ]
        entry.digest = hashlib.sha256(
            file.data + repr([tuple(stamp) for stamp in stamps]).encode()
        ).hexdigest()
        entry.done = files.answered(path).get("fingerprint") == entry.digest
        if not entry.done:
            files.remove_results(path)  # they are another part's

    def _is_overdue(self, entry: Entry) -> bool:
        return self.clock() - entry.since >= PATIENCE * self.settle

    def _send(self, path: Path, entry: Entry) -> None:
        companions = [other for p, other in self.entries.items() if p.absolute() in entry.names]
        if not all(one.format and (one.ends_whole or self._is_overdue(one)) for one in (entry, *companions)):
            return
        applicable = {"points": self.options.keys() - {"part"}, "qif": JOB_OPTIONS.keys()}
        keys = applicable.get(entry.format, JOB_FILE_OPTIONS - {"plan"})
        source = Source(
            [path], {k: v for k, v in self.options.items() if k in keys}, self.client, confined=True
        )
        try:
            intake = source.read()
            intake.document.setdefault("title", one_line(path.name))
            job = json.dumps([path.name, entry.digest, intake.document], sort_keys=True)
            if files.stamp_of(path) == entry.stamp:
                entry.job_id = source.send(intake, self.client, hashlib.sha256(job.encode()).hexdigest())[
                    "id"
                ]
                self._trouble = ""
        except Problem as problem:
            if (
                isinstance(problem, ServiceUnavailable)
                or problem.status in (401, 403, 404, 408)
                or problem.status >= 500
            ):
                raise
            # It may be a file that is not whole yet, or points whose job file is still to come.
            if self._is_overdue(entry):
                self._fail(path, entry, describe(problem))
            else:
                entry.retry_at = entry.since + PATIENCE * self.settle

    def _collect(self, path: Path, entry: Entry, job_id: str) -> None:
        record = self.client.get(job_id)
        if record["status"] in ("queued", "running") or files.stamp_of(path) != entry.stamp:
            return
        if record["status"] != "succeeded":
            reasons = (
                describe(Problem.from_dict(record["error"]))
                if record["error"]
                else ["The job was cancelled."]
            )
            self._fail(path, entry, reasons)
            return
        for name in self.formats:
            files.write_whole(files.result_path(path, FORMATS[name].suffix), self.client.report(job_id, name))
        source = {
            "format": files.FORMAT_VERSION,
            "file": path.name,
            "fingerprint": entry.digest,
            "job": job_id,
        }
        files.write_whole(
            files.result_path(path), json.dumps(record["result"] | {"source": source}, indent=2).encode()
        )
        entry.done = True
        self.log(f"{path.name}: {_summary(record['result'])}")

    def _fail(self, path: Path, entry: Entry, reasons: list[str]) -> None:
        if files.stamp_of(path) != entry.stamp:
            return
        target = files.set_aside(path, map(one_line, reasons))
        entry.done = True
        self.failures += 1
        self.log(f"{path.name}: set aside as {files.FAILED}/{target.name}: {' '.join(reasons)}")


def _summary(result: Document) -> str:
    decided = [one["conformity"] for one in result["results"].values() if one.get("conformity")]
    decisions = [conformity["decision"].replace("_", " ") for conformity in decided]
    caveats = dict.fromkeys(caveat for conformity in decided for caveat in conformity["caveats"])
    counts = ", ".join(f"{decisions.count(word)} {word}" for word in dict.fromkeys(decisions)) or "done"
    counts += ", some not evaluated" if is_partial(result) else ""
    return f"{counts} (caveats: {', '.join(caveats)})" if caveats else counts
