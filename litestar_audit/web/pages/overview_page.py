"""The overview page."""

from collections import Counter
from dataclasses import dataclass, replace

from litestar import Response

from litestar_audit.core.entry import AuditAction, AuditOutcome
from litestar_audit.core.filter_parsing import parse_zone
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.derived.summary import AuditSummary, ModelCount, Period
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import read_seals, read_summary, read_total
from litestar_audit.web.pages.chart import lay_out
from litestar_audit.web.pages.rendering import render

RECENT_REFUSALS = 8


@dataclass(frozen=True)
class ModelRow:
    model_name: str | None
    total: int
    counts: list[ModelCount]


async def overview_page(request: ControllerRequest) -> Response[str]:
    parse_zone(request.params.get("tz"))
    repository = request.repository
    summary = await read_summary(request)
    period = Period(summary.first_day, summary.last_day)
    recent = AuditQueryFilters(start_date=period.start, end_date=period.end, limit=RECENT_REFUSALS)
    failed_logins = replace(recent, action=AuditAction.LOGIN, outcome=AuditOutcome.FAILURE)
    denials = replace(recent, outcome=AuditOutcome.DENIED)
    refusals = [*await repository.query(failed_logins), *await repository.query(denials)]
    by_action: Counter[str] = Counter()
    for row in summary.by_day:
        by_action[row.action] += row.count
    actions = dict(by_action.most_common())
    return render(
        request,
        "overview.html",
        summary=summary,
        actions=actions,
        chart=lay_out(summary, list(actions)),
        models=_by_model(summary),
        failed_logins=await read_total(repository, failed_logins),
        denied_logins=await read_total(repository, replace(denials, action=AuditAction.LOGIN)),
        denials=await read_total(repository, denials),
        refusals=sorted(refusals, key=lambda entry: entry.timestamp, reverse=True)[:RECENT_REFUSALS],
        seals=await read_seals(repository, []),
    )


def _by_model(summary: AuditSummary) -> list[ModelRow]:
    grouped: dict[str | None, list[ModelCount]] = {}
    for row in summary.by_model:
        grouped.setdefault(row.model_name, []).append(row)
    rows = [ModelRow(name, sum(row.count for row in counts), counts) for name, counts in grouped.items()]
    return sorted(rows, key=lambda row: (row.model_name is None, -row.total))
