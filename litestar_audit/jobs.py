"""Attributes the writes of a queue's jobs to the job, and to whoever queued it."""

from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.context import Attribution, AttributionBlock, current_source
from litestar_audit.core.entry import as_text
from litestar_audit.core.ids import new_id
from litestar_audit.core.impersonation import IMPERSONATOR, impersonator_in
from litestar_audit.core.json_values import json_document

__all__ = ["attribute_saq_jobs", "job_context", "job_origin"]

# Our key in a SAQ job's `meta`, and in the context that its hooks share.
_KEY = "litestar_audit"


def job_origin() -> dict[str, Any]:
    """Return the current actor, impersonator, tenant and request id in JSON's types, to send with a job."""
    source = current_source.get()
    who = source.attribution() if source else Attribution()
    ids = {name: getattr(who, name) for name in ("actor_id", "actor_email", "tenant_id", "request_id")}
    origin: dict[str, Any] = {name: as_text(value, limits.NAME) for name, value in ids.items()}
    # Only the impersonator's id and address are sent, because the value may be a whole user.
    named = json_document({IMPERSONATOR: who.metadata.get(IMPERSONATOR)}, None, changes=False)
    if person := impersonator_in(named):
        origin[IMPERSONATOR] = {name: value for name, value in person._asdict().items() if value} or True
    return {name: value for name, value in origin.items() if value}


@contextmanager
def job_context(name: str, origin: Mapping[str, Any] | None = None, **metadata: Any) -> Iterator[None]:
    """Attribute a `with` block to one run of a job. It has a request id of its own, and inherits nothing.

    Args:
        name: The job's name, which entries have in their metadata as `job`.
        origin: What `job_origin` returned when the job was queued. If it names no actor, the actor's id is
            `job:` and the name. Its request id goes in the metadata as `queued_in`.
        **metadata: Added to the `metadata` of each entry.
    """
    origin = origin or {}
    carried = {"queued_in": origin.get("request_id"), IMPERSONATOR: origin.get(IMPERSONATOR)}
    given = Attribution(
        actor_id=origin.get("actor_id"),
        actor_email=origin.get("actor_email"),
        request_id=new_id(),
        metadata={"job": name, **{key: value for key, value in carried.items() if value}, **metadata},
        tenant_id=origin.get("tenant_id"),
    )
    if not given.names_actor():
        given = given._replace(actor_id=f"job:{name}")
    token = current_source.set(AttributionBlock(given, None))
    try:
        yield
    finally:
        current_source.reset(token)


def attribute_saq_jobs(target: Any) -> None:
    """Send `job_origin` with each SAQ job, and run the job in a `job_context`. A second call is harmless.

    Args:
        target: litestar-saq's `SAQConfig`, before the app is made. With SAQ alone, a `Worker`, or the
            `Queue` of a process that only queues jobs.

    Raises:
        TypeError: `target` is none of these.
    """
    if hasattr(target, "queue_configs"):
        queues, workers = target.get_queues().queues.values(), target.queue_configs
    elif hasattr(target, "before_process") and hasattr(target, "queue"):
        queues, workers = [target.queue], [target]
    elif hasattr(target, "register_before_enqueue"):
        queues, workers = [target], []
    else:
        raise TypeError(f"Pass SAQ's Worker or Queue, or a SAQConfig, not {type(target).__name__}.")
    for queue in queues:
        queue.register_before_enqueue(_before_enqueue)
    for worker in workers:
        if _before_process not in (worker.before_process or ()):
            # Our hooks enclose the host's, which may write too.
            worker.before_process = [_before_process, *(worker.before_process or ())]
            worker.after_process = [*(worker.after_process or ()), _after_process]


async def _before_enqueue(job: Any) -> None:
    # The dict is replaced, because the caller may have given the same one to other jobs.
    job.meta = {**job.meta, _KEY: job_origin()}


async def _before_process(context: MutableMapping[str, Any]) -> None:
    job = context["job"]
    # A worker's process makes its queue anew, and a job may queue further jobs.
    context["worker"].queue.register_before_enqueue(_before_enqueue)
    context[_KEY] = stack = ExitStack()
    stack.enter_context(job_context(job.function, job.meta.get(_KEY), job_id=job.key))


async def _after_process(context: MutableMapping[str, Any]) -> None:
    # litestar-saq's own hooks run before ours, and one of them may have failed.
    if _KEY in context:
        context.pop(_KEY).close()
