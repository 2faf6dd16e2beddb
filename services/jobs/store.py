"""The callers' side of the job store: submit, look, cancel and delete."""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Any, Literal

from dpsengine.version import VERSION

from ..settings import Settings
from .connection import FULL, Connection, ScriptName, milliseconds
from .errors import IdempotencyKeyReused, NoResult, NotFound, QuotaExceeded, StoreUnavailable
from .records import Record, group_from, job_from
from .schema import Job, JobGroup, JobPage, is_finished
from .submission import Submission, new_id
from .waker import Waker

What = Literal["job", "group"]
ID = re.compile(r"[a-z]+_[0-9a-f]{24}")
# Above this a submission may take Redis longer than a quick call is given.
LARGE_BYTES = 100_000


class JobStore:
    """Every method blocks, sees only the jobs of `owner`, and may raise `StoreUnavailable`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.connection = Connection(settings.redis_url)
        self._waker = Waker(settings.redis_url)

    def submit_job(self, owner: str, submission: Submission, idempotency_key: str | None = None) -> Job:
        """Accept a job. When this returns, the job is on Redis's disk."""
        return job_from(self._submit(owner, submission, idempotency_key, group=None))

    def submit_group(self, owner: str, submission: Submission, idempotency_key: str | None = None) -> JobGroup:
        """Accept all the jobs of a group, or none."""
        return group_from(self._submit(owner, submission, idempotency_key, group=new_id("group")))

    def job(self, owner: str, job_id: str) -> Job:
        """The job as it is now."""
        return job_from(json.loads(self._on("job", job_id, owner, "read", "get")))

    def group(self, owner: str, group_id: str) -> JobGroup:
        """The group as it is now."""
        return group_from(json.loads(self._on("group", group_id, owner, "read", "get")))

    def result(self, owner: str, job_id: str) -> bytes:
        """The JSON of a job's result. Raises `NoResult` unless it has succeeded."""
        record, body = self._on("job", job_id, owner, "read", "result")
        if body is not None:
            return body
        job = job_from(json.loads(record))
        if job.error is not None:
            raise NoResult(f"The job failed. {job.error.detail}")
        if is_finished(job):
            raise NoResult("The job was cancelled. Submit it again.")
        raise NoResult(f"The job is still {job.status}. Ask again later, or send the header Prefer: wait=30.")

    def group_results(self, owner: str, group_id: str) -> Iterator[list[tuple[Job, bytes | None]]]:
        """A group's jobs in order, each with the JSON of its result, in batches of bounded size."""
        after = b"0"
        while batch := self._on("group", group_id, owner, "read", "group_results", after):
            yield [(job_from(json.loads(record)), body) for _, record, body in batch]
            after = batch[-1][0]

    def page(
        self, owner: str, limit: int, cursor: str | None, status: str | None, kind: str | None, group: str | None
    ) -> JobPage:
        """The next `limit` jobs that pass the filters."""
        jobs: list[Job] = []
        if group is not None and not ID.fullmatch(group):
            return JobPage(jobs=jobs)
        filters = (group or "", status or "", kind or "")
        before = cursor or "+inf"
        while before and len(jobs) < limit:
            before, *records = self.connection.call("read", "list", owner, *filters, before, limit - len(jobs))
            jobs += [job_from(json.loads(record)) for record in records]
        return JobPage.model_validate({"jobs": jobs, "next_cursor": before})

    def cancel_job(self, owner: str, job_id: str) -> Job:
        """Cancel a job, unless it has finished. Its computation goes on only if another job shares it."""
        return job_from(json.loads(self._on("job", job_id, owner, "manage", "cancel")))

    def cancel_group(self, owner: str, group_id: str) -> JobGroup:
        """Cancel the unfinished jobs of a group."""
        self.group(owner, group_id)  # fails quickly if Redis hangs
        return group_from(json.loads(self._on("group", group_id, owner, "manage", "cancel", patient=True)))

    def delete(self, owner: str, what: What, record_id: str) -> None:
        """Cancel a job or group, and remove it with its results."""
        self._on(what, record_id, owner, "read", "get")  # fails quickly if Redis hangs
        self._on(what, record_id, owner, "manage", "delete", patient=True)

    def figures(self) -> dict[str, int]:
        """Counts over all owners, for metrics and health."""
        return {name: int(value) for name, value in json.loads(self.connection.call("read", "figures")).items()}

    def _on(
        self,
        what: What,
        record_id: str,
        owner: str,
        script: ScriptName,
        operation: str,
        *more: bytes,
        patient: bool = False,
    ) -> Any:
        """Run an operation on one job or group."""
        reply = None
        if ID.fullmatch(record_id):
            reply = self.connection.call(script, operation, what, record_id, owner, *more, patient=patient)
        if reply is None:
            raise NotFound(f"There is no such {what}. It may have expired or been deleted, or belong to another key.")
        return reply

    def _submit(self, owner: str, submission: Submission, idempotency_key: str | None, group: str | None) -> Record:
        order = {
            "owner": owner,
            "group": group,
            "count": submission.count,
            "fingerprint": submission.fingerprint,
            "idempotency": hashlib.sha256(idempotency_key.encode()).hexdigest() if idempotency_key else None,
            "quota": self._settings.job_quota,
            "retention": milliseconds(self._settings.retention),
            "engine": VERSION,
        }
        given = json.dumps({name: value for name, value in order.items() if value is not None})
        large = len(submission.entries) > LARGE_BYTES
        if large:
            self.figures()  # fails quickly if Redis hangs
        reply = json.loads(self.connection.call("submit", "submit", given, submission.entries, patient=large))
        match reply.get("refused"):
            case "full":
                raise StoreUnavailable(FULL)
            case "idempotency":
                raise IdempotencyKeyReused("This Idempotency-Key was used with another body. Use a new key.")
            case "quota":
                raise QuotaExceeded(
                    f"You have {reply['active']:,} unfinished jobs, and {submission.count:,} more would pass your "
                    f"quota of {self._settings.job_quota:,}. Wait for some to finish, cancel some, or send fewer."
                )
        if reply["wake"]:
            self._waker.wake()
        return reply["record"]
