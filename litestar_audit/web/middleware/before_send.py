"""Lets the middleware act between an app's `before_send` hooks and the server.

Many apps commit in such a hook. The hooks run inside the middleware's call to `send`, so an entry that is
written before that call comes before the commit, and one written after it comes after the client's answer.
"""

from collections.abc import Awaitable, Callable
from contextvars import ContextVar

from litestar import Litestar
from litestar.types import Message, Scope, Send


class HookedSend:
    """Sends the messages of one response, and calls `after_hooks` with each as the app's hooks leave it."""

    def __init__(self, app: Litestar, send: Send, after_hooks: Callable[[Message], Awaitable[None]]) -> None:
        if app.before_send[-1] is not _last_hook:
            # The hook is added this late so that it follows those of every plugin, and so that an app with
            # no hooks of its own pays nothing. The list is replaced, because other requests are reading it.
            app.before_send = [*(hook for hook in app.before_send if hook is not _last_hook), _last_hook]
        self._send = send
        self._after_hooks = after_hooks
        self._type_in_hooks: str | None = None
        # The error with which a hook kept the response from starting.
        self.error: Exception | None = None
        # The SQLAlchemy sessions whose commit has begun in a hook, and has not succeeded.
        self.uncommitted: set[object] = set()

    async def __call__(self, message: Message) -> None:
        self._type_in_hooks = message["type"]
        token = _sending.set(self)
        try:
            await self._send(message)
        except Exception as error:
            if self._type_in_hooks == "http.response.start":
                self.error = error
            raise
        finally:
            _sending.reset(token)
        # A middleware outside ours may have held the message back, and then no hook has seen it.
        await self.hooks_have_run(message)

    async def hooks_have_run(self, message: Message) -> None:
        """Pass the message that is being sent to `after_hooks`, unless that has been done."""
        if message["type"] == self._type_in_hooks:
            self._type_in_hooks = None
            await self._after_hooks(message)


_sending: ContextVar[HookedSend | None] = ContextVar("litestar_audit_sending", default=None)


async def _last_hook(message: Message, scope: Scope) -> None:
    if (sending := _sending.get()) is not None:
        await sending.hooks_have_run(message)


def commit_began(session: object) -> None:
    """Count the session as uncommitted, if a hook is committing it.

    advanced-alchemy's hook catches the error of a failed commit, and lets the response go out as a success.
    """
    if (sending := _sending.get()) is not None:
        sending.uncommitted.add(session)


def commit_succeeded(session: object) -> None:
    """Take back `commit_began`."""
    if (sending := _sending.get()) is not None:
        sending.uncommitted.discard(session)
