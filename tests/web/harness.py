"""Apps that serve the pages, stores with more or less than the usual, and a reader of HTML."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urlsplit

import httpx
import uvicorn
from litestar import Litestar, asgi

from litestar_audit import AuditStoreError, InMemoryAuditRepository
from litestar_audit.recording.health import DeliveryHealth
from litestar_audit.repository.protocols import SealState
from litestar_audit.repository.reader import Reader
from litestar_audit.web.config import ADMIN_KEY, ControllerConfig
from litestar_audit.web.controller import BaseAuditController
from tests.support.apps import logged_in_as

BASE = "/admin/audit"
ADMIN = {"id": 1, "email": "security@example.com", "role": "admin"}
VIEWER = {"id": 2, "email": "viewer@example.com", "role": "viewer"}
BROWSER = {"accept": "text/html,*/*"}
REMEDY = "Table admin_audit_log is missing. Run `litestar audit migrate`."


def pages(repository, *, health=DeliveryHealth, attributes=None, **settings):
    config = ControllerConfig(Reader(repository), settings.pop("record", repository.log), health, **settings)
    return type("Pages", (BaseAuditController,), {"config": config, **(attributes or {})})


def app_of(*handlers, user=ADMIN, middleware=(), **options):
    authentication = [] if user is None else [logged_in_as(user)]
    return Litestar(list(handlers), middleware=[*authentication, *middleware], logging_config=None, **options)


def client_of(app, **transport):
    return httpx.AsyncClient(transport=httpx.ASGITransport(app, **transport), base_url="http://testserver")


def client_for(repository, *, user=ADMIN, **settings):
    return client_of(app_of(pages(repository, **settings), user=user))


@asynccontextmanager
async def serving(app):
    """The address of `app`, served on loopback from this event loop."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off", ws="none"))
        running = asyncio.create_task(server.serve([listener]))
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            await running


class ThreeMethods:
    """A repository with only what the protocol requires."""

    def __init__(self):
        self._inner = InMemoryAuditRepository()

    async def log(self, entry):
        await self._inner.log(entry)

    async def query(self, filters):
        return await self._inner.query(filters)

    async def count(self, filters=None):
        return await self._inner.count(filters)


class Failing(ThreeMethods):
    """Answers so many queries, and then no more."""

    def __init__(self, after=0):
        super().__init__()
        self.answers_left = after

    async def query(self, filters):
        if not self.answers_left:
            raise AuditStoreError(REMEDY)
        self.answers_left -= 1
        return await super().query(filters)

    async def count(self, filters=None):
        raise AuditStoreError(REMEDY)

    async def summary(self, *, days=30, last_day=None):
        raise AuditStoreError(REMEDY)


class WithSeals(InMemoryAuditRepository):
    seals = SealState({}, set())

    async def seal_state(self, entry_ids):
        return self.seals


class FakeAdmin:
    """Knows a user by the cookie `id`, which holds that user as JSON in hex."""

    def home_url(self):
        return "/admin/"

    def login_url(self, return_to):
        return "/admin/#/login"

    def record_url(self, model_name, record_id):
        return f"/admin/#/product/{record_id}/" if model_name == "Product" else None

    async def user(self, connection):
        cookie = connection.cookies.get("id")
        return json.loads(bytes.fromhex(cookie)) if cookie else None

    @staticmethod
    def cookie(user):
        return {"cookie": f"id={json.dumps(user).encode().hex()}"}

    def mount(self):
        @asgi("/admin", is_mount=True, copy_scope=True, opt={ADMIN_KEY: self})
        async def admin(scope: dict, receive: object, send: object) -> None:
            await send({"type": "http.response.start", "status": 200, "headers": []})
            await send({"type": "http.response.body", "body": b"the admin"})

        return admin


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes[name]

    @property
    def raw_text(self):
        return "".join(child if isinstance(child, str) else child.raw_text for child in self.children)

    @property
    def text(self):
        return " ".join(self.raw_text.split())

    def walk(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child.walk()

    def all(self, selector):
        """Descendants by `tag`, `.class` or `#id`, each step of a path separated by a space."""
        step, _, rest = selector.partition(" ")
        found = [element for element in self.walk() if step in element._names()]
        return [inner for element in found for inner in element.all(rest)] if rest else found

    def one(self, selector):
        (found,) = self.all(selector)
        return found

    def texts(self, selector):
        return [element.text for element in self.all(selector)]

    def link(self, text):
        return next((link["href"] for link in self.all("a") if link.text == text), None)

    def _names(self):
        classes = (self.attributes.get("class") or "").split()
        return {self.tag, f"#{self.attributes.get('id')}", *(f".{name}" for name in classes)}


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", {})]

    def handle_startendtag(self, tag, attributes):
        self.open[-1].children.append(Element(tag, dict(attributes)))

    def handle_starttag(self, tag, attributes):
        self.handle_startendtag(tag, attributes)
        if tag not in ("input", "link", "meta"):
            self.open.append(self.open[-1].children[-1])

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parsed(html):
    reader = _Reader()
    reader.feed(html)
    (document,) = reader.open
    return document


async def read(client, url=BASE, status=200, **query):
    response = await client.get(url, params=query or None, headers=BROWSER)
    assert response.status_code == status, response.text
    return parsed(response.text)


def records(page):
    return page.texts("tbody .at-record")


async def crawl(client, start):
    """Follows one link to each path that the pages name, and returns those paths."""
    pending, seen = [start], set()
    while pending:
        url = pending.pop()
        if (path := urlsplit(url).path) in seen or url.startswith("#"):
            continue
        seen.add(path)
        response = await client.get(url)
        assert response.status_code == 200, url
        if "text/html" in response.headers["content-type"]:
            for element in (await read(client, url)).walk():
                pending += [element[name] for name in ("href", "src", "action") if name in element.attributes]
    return seen
