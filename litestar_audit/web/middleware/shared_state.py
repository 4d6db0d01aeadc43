"""What the middleware shares between all the requests of one app."""

from collections.abc import Callable, Iterable
from typing import Self

from litestar_audit.core.text import squashed_name
from litestar_audit.orms import watch_commits
from litestar_audit.recording.recorder import Recorder
from litestar_audit.web.middleware.before_send import commit_began, commit_succeeded
from litestar_audit.web.middleware.client_address import TrustedProxies
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.route_matching import RouteMatcher


class SharedState:
    """The recorder and the compiled settings that all the requests of one app share.

    Args:
        recorder: Stores the requests' entries.
        config: The middleware's settings.
        tracked: Pairs of a tracked table's name or class name, and its model name.
        hidden_columns: Gives, for a tracked model's name, the columns whose values its triggers keep out of
            the log.
        all_masked_columns: Gives the columns that the triggers of any tracked model mask.
        has_secret_key: Tells, for a tracked model's name, whether its triggers mask the record id.
        soft_deleting: Gives, for a tracked model's name, the models under which its soft deletes are logged.
        knows_columns: Tells whether the answers about hidden columns are complete yet.
    """

    def __init__(
        self,
        recorder: Recorder,
        config: AuditMiddlewareConfig,
        tracked: Iterable[tuple[str, str]] = (),
        hidden_columns: Callable[[str], Iterable[str]] = lambda model: (),
        all_masked_columns: Callable[[], Iterable[str]] = tuple,
        has_secret_key: Callable[[str], bool] = lambda model: False,
        soft_deleting: Callable[[str], Iterable[str]] = lambda model: (),
        knows_columns: Callable[[], bool] = lambda: True,
    ) -> None:
        self.recorder = recorder
        self.config = config
        self.hidden_columns = hidden_columns
        self.all_masked_columns = all_masked_columns
        self.has_secret_key = has_secret_key
        self.soft_deleting = soft_deleting
        self.knows_columns = knows_columns
        self.routes = RouteMatcher(config)
        self.proxies = TrustedProxies(config.trusted_proxies, config.forwarded_header)
        self._tracked = {squashed_name(alias): name for alias, name in tracked}
        watch_commits(commit_began, commit_succeeded)

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar deep-copies handlers with their middleware, but the copies must share this object.
        return self

    @property
    def tracked_models(self) -> list[str]:
        """The model names of the tracked tables, sorted."""
        return sorted(set(self._tracked.values()))

    def tracked_name(self, name: str | None) -> str | None:
        """Return the model name of the tracked table that `name` refers to, or None if it is not tracked."""
        return self._tracked.get(squashed_name(name)) if name and self._tracked else None
