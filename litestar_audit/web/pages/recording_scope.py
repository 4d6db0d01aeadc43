"""What the app is set to record, for the page of an empty log."""

from typing import NamedTuple

from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.middleware.route_listing import RouteRow, recordings_of, route_rows, writing_routes

_MOST_ROUTES_SHOWN = 8


class RecordingScope(NamedTuple):
    """The app's sources of entries. `routes` has the first recorded routes, and `more` counts the rest."""

    has_plugin: bool
    has_admin: bool
    logs_all_writes: bool
    recorded_writes: int
    writes: int
    routes: list[RouteRow]
    more: int
    tracked: list[str]


def recording_scope(request: ControllerRequest) -> RecordingScope:
    """Work out what the request's app records, by the rules of its middleware."""
    rows = list(route_rows(request.connection.app))
    recorded = [row for row in rows if row.recorded_as]
    recorded_writes, writes = writing_routes(rows)
    recordings = recordings_of(request.connection.route_handler)
    plugin_states = [recording.shared for recording in recordings if recording.shared]
    return RecordingScope(
        has_plugin=bool(plugin_states),
        has_admin=request.admin is not None,
        logs_all_writes=any(recording.config.log_all_writes for recording in recordings),
        recorded_writes=recorded_writes,
        writes=writes,
        routes=recorded[:_MOST_ROUTES_SHOWN],
        more=len(recorded[_MOST_ROUTES_SHOWN:]),
        tracked=[model for state in plugin_states for model in state.tracked_models],
    )
