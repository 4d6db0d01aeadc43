"""Compares the parameters that something takes with those that it took in the release."""

import inspect
from inspect import Parameter

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def parse(text):
    """The signature written as `(a, b=1, *, c=...)`, where `...` stands for any default."""
    return inspect.signature(eval(f"lambda {text[1:-1]}: None", {"__builtins__": {}}))


def of_macro(macro):
    defaults = [node.as_const() for node in macro.defaults]
    defaults = [Parameter.empty] * (len(macro.args) - len(defaults)) + defaults
    return inspect.Signature(
        [
            Parameter(argument.name, Parameter.POSITIONAL_OR_KEYWORD, default=default)
            for argument, default in zip(macro.args, defaults, strict=True)
        ]
    )


def breaks(released, current):
    """The ways in which a call that fitted `released` may fail, or mean something else, with `current`."""
    found = []
    positions = [name for name, parameter in current.parameters.items() if parameter.kind in POSITIONAL]
    kinds = {parameter.kind for parameter in current.parameters.values()}
    for position, (name, old) in enumerate(released.parameters.items()):
        new = current.parameters.get(name)
        if old.kind in VARIADIC:
            if old.kind not in kinds:
                found.append(f"{old} is gone")
        elif new is None:
            found.append(f"{name} is gone")
        elif new.kind not in (old.kind, Parameter.POSITIONAL_OR_KEYWORD):
            found.append(f"{name} has become {new.kind.description}")
        elif old.kind in POSITIONAL and positions.index(name) != position:
            found.append(f"{name} has moved")
        elif old.default is not Parameter.empty and not same_default(old.default, new.default):
            found.append(f"{name} has another default")
    for name, new in current.parameters.items():
        if name not in released.parameters and new.default is Parameter.empty and new.kind not in VARIADIC:
            found.append(f"{name} is new and required")
    return found


def same_default(old, new):
    return new is not Parameter.empty if old is ... else old == new
