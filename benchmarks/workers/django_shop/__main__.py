"""The Django peers, each with its default settings and an actor."""

import io
import os
import time
from contextlib import nullcontext, redirect_stderr
from typing import Any
from urllib.parse import urlsplit

import django
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db.models import F

from benchmarks.workers.shared import serve

URL = urlsplit(os.environ["DATABASE_URL"])
APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "pghistory",
    "pgtrigger",
    "simple_history",
    "auditlog",
]
DATABASE = {"NAME": URL.path[1:], "USER": URL.username, "HOST": URL.hostname, "PORT": URL.port}
settings.configure(
    INSTALLED_APPS=[*APPS, "benchmarks.workers.django_shop"],
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", **DATABASE}},
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    PGTRIGGER_INSTALL_ON_MIGRATE=False,
)
django.setup()

import pghistory  # noqa: E402
from auditlog.context import set_actor  # noqa: E402

from benchmarks.workers.django_shop import models  # noqa: E402

MODELS = {
    "untracked": models.Untracked,
    "django-pghistory": models.WithPghistory,
    "django-simple-history": models.WithSimpleHistory,
    "django-auditlog": models.WithAuditlog,
}


def prepare(rows: int) -> None:
    for app in ("auth", "auditlog", "pghistory"):
        call_command("migrate", app, verbosity=0)
    call_command("migrate", run_syncdb=True, verbosity=0)
    apps.get_model("auth", "User").objects.create(username="support", email="support@example.com")
    values = {"description": "A sample product, made to last.", "price": 12, "stock": 0}
    for model in MODELS.values():
        count = rows if model is models.WithPghistory else 1
        model.objects.bulk_create((model(name=f"Product {n}", **values) for n in range(count)), 5000)
    with redirect_stderr(io.StringIO()):
        call_command("pgtrigger", "install", stdout=io.StringIO())


def save_one(name: str, times: int) -> float:
    row, user = MODELS[name].objects.get(pk=1), apps.get_model("auth", "User").objects.get()
    row._history_user = user
    actors: dict[str, Any] = {
        "django-pghistory": lambda: pghistory.context(user=user.pk),
        "django-auditlog": lambda: set_actor(user),
    }
    start = time.perf_counter()
    for _ in range(times):
        with actors.get(name, nullcontext)():
            row.stock += 1
            row.save()
    return 1e6 * (time.perf_counter() - start) / times


def update_many(rows: int) -> float:
    start = time.perf_counter()
    with pghistory.context(user=1):
        models.WithPghistory.objects.filter(pk__lte=rows).update(stock=F("stock") + 1)
    return 1e6 * (time.perf_counter() - start) / rows


serve(globals())
