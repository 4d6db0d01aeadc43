"""Finds where the host's routes and the controller's would get in each other's way."""

from collections.abc import Iterable, Iterator
from typing import Any

from litestar import Controller, Litestar, Router
from litestar.handlers import HTTPRouteHandler
from litestar.routes import ASGIRoute, HTTPRoute


def segments(path: str) -> list[str]:
    return [segment for segment in path.split("/") if segment]


def declared_paths(route_handlers: Iterable[Any], prefix: str = "") -> Iterator[str]:
    """Yield the path of each HTTP handler in `route_handlers`, which no app has registered yet."""
    for item in route_handlers:
        if isinstance(item, HTTPRouteHandler):
            yield from (_joined(prefix, path) for path in item.paths)
        elif isinstance(item, type) and issubclass(item, Controller):
            members = {name: getattr(item, name, None) for name in dir(item)}
            handlers = [member for member in members.values() if isinstance(member, HTTPRouteHandler)]
            # A controller that sets no path has an empty slot of that name.
            own_path = path if isinstance(path := members["path"], str) else ""
            yield from declared_paths(handlers, _joined(prefix, own_path))
        elif isinstance(item, Router):
            # In Litestar 2 a router has made routes of its handlers. In Litestar 3 it keeps them as given.
            yield from declared_paths(getattr(item, "route_handlers", ()), _joined(prefix, item.path))
            for route in getattr(item, "routes", ()):
                if isinstance(route, HTTPRoute):
                    yield _joined(prefix, route.path)


def _joined(*paths: str) -> str:
    return "/" + "/".join(segments("/".join(paths)))


def answers(template: str, path: str) -> bool:
    """Whether a route such as `/api/{name:str}` answers `path`. A catch-all `{name:path}` does not count."""
    slots, words = segments(template), segments(path)
    return len(slots) == len(words) and all(
        slot == word or slot.endswith(":str}") for slot, word in zip(slots, words, strict=True)
    )


def mount_paths(app: Litestar) -> list[str]:
    """The paths at which the app has mounted other ASGI apps."""
    return [
        route.path for route in app.routes if isinstance(route, ASGIRoute) and route.route_handler.is_mount
    ]


def mount_takes_parameters(app: Litestar, base: str) -> bool:
    """Whether a mounted app gets the requests for the routes below `base` that have a path parameter.

    Litestar gives a mount each such path that starts with the mount's own, unless a slash follows there.
    So a mount at `/` takes them all, and one at `/admin` takes those of `/admin-log` but not of `/admin/log`.
    """
    return any(
        base.startswith(mount) and not f"{base}/".startswith(f"{mount}/") for mount in mount_paths(app)
    )


def hidden_route_warnings(app: Litestar, base: str, setting: str = "AuditConfig") -> Iterator[str]:
    """Yield a warning for each route that loses requests to the pages at `base`, other than their own.

    Litestar's router never goes back a segment. Once it knows a route such as `/admin/audit/entries/{id}`, it
    sends nothing below `/admin` to the route `/{page:path}`.
    """
    ours = segments(base)
    mounts = mount_paths(app)
    theirs = [segments(route.path) for route in app.routes if "{" in route.path or route.path in mounts]
    theirs = [slots for slots in theirs if slots[: len(ours)] != ours]
    for depth in range(len(ours) - 1):
        taken = ours[: depth + 1]
        if any(slots[: depth + 1] == taken for slots in theirs):
            # The host's own routes have the same effect without the pages.
            continue
        for slots in theirs:
            if (
                len(slots) > depth
                and slots[:depth] == ours[:depth]
                and slots[depth].endswith((":str}", ":path}"))
            ):
                yield (
                    f"With the audit pages at {base}, Litestar sends no request for {_joined(*taken)} "
                    f"or below to the route {_joined(*slots)}. If the app needs those, move the pages with "
                    f'{setting}(path="/audit").'
                )
