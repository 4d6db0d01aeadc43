"""An editor shows a docstring for everything public."""

import ast
import dataclasses
import inspect
from importlib import import_module
from itertools import pairwise

import pytest

from litestar_audit import AuditConfig, AuditEntry, AuditMiddlewareConfig, AuditQueryFilters

MODULES = [
    import_module(f"litestar_audit{name}")
    for name in ("", ".admin", ".engines", ".jobs", ".sqlalchemy", ".testing", ".tables")
]


def public_things():
    for module in MODULES:
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                yield name, thing
                for base in getattr(thing, "__mro__", ()):
                    if base.__module__.startswith("litestar_audit"):
                        yield from ((f"{name}.{key}", member) for key, member in methods_of(base))


def methods_of(kind):
    for name, member in vars(kind).items():
        member = getattr(member, "__func__", member)
        if (inspect.isfunction(member) or isinstance(member, property)) and not name.startswith(
            ("_", "test_")
        ):
            yield name, member


def test_every_public_class_function_and_method_has_a_docstring():
    # A dataclass without a docstring gets its signature as one.
    bare = [name for name, thing in public_things() if (thing.__doc__ or f"{name}(").startswith(f"{name}(")]
    assert bare == []


@pytest.mark.parametrize("settings", [AuditConfig, AuditMiddlewareConfig, AuditEntry, AuditQueryFilters])
def test_every_setting_has_a_docstring(settings):
    [definition] = ast.parse(inspect.getsource(settings)).body
    documented = [
        field.target.id
        for field, following in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    ]
    assert documented == [field.name for field in dataclasses.fields(settings)]
