"""A script written against the release finds every command and flag."""

from importlib.metadata import entry_points

import click
import pytest

from litestar_audit import AuditEntry
from tests.release.host import CSV_COLUMNS, ENTRY_KEYS, audit, json_lines

FILTERS = """--action= --outcome= --actor-id= --actor-email= --model-name= --model= --record-id= --ip-address=
    --request-id= --entry-id= --start-date= --end-date= --range= --tz="""
REMOVING = "--model-name= --model= --reason= --dry-run --yes -y"
# An option that takes a value ends in "=", then its choices, or "..." if it may be repeated.
COMMANDS = {
    "check": "",
    "sync": "--sql --prune",
    "list": f"{FILTERS} --limit= --offset= --cursor= --format=table --format=jsonl",
    "export": f"{FILTERS} --format=csv --format=jsonl --output= -o=",
    "import": "FILE --dry-run --skip-bad --content-type=...",
    "tail": "--after= --follow -f",
    "keygen": "--name=",
    "seal": "--start-signing --rescan",
    "checkpoint": "",
    "verify": "--checkpoint=... --public-key=...",
    "purge": f"{REMOVING} --older-than= --before= --action= --archive=",
    "erase": f"{REMOVING} --actor-id= --actor-email= --record-id=",
}


def spellings(parameter):
    if isinstance(parameter, click.Argument):
        return {parameter.name.upper()}
    if parameter.is_flag:
        return set(parameter.opts)
    values = ["", *getattr(parameter.type, "choices", ()), *(["..."] if parameter.multiple else [])]
    return {f"{name}={value}" for name in parameter.opts for value in values}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_flags_and_requires_no_new_one(name):
    [entry_point] = entry_points(group="litestar.commands", name="audit")
    parameters = entry_point.load().commands[name].params
    released = set(COMMANDS[name].split())
    assert released - {word for parameter in parameters for word in spellings(parameter)} == set()
    required = {word for parameter in parameters if parameter.required for word in spellings(parameter)}
    assert required <= released & {"FILE"}


@pytest.mark.only("sqlite")
async def test_what_the_commands_print_for_programs_keeps_its_keys_and_columns(store):
    await store.log(entry := AuditEntry("login"))
    await store.seal()
    [listed] = json_lines(await audit("list", "--format", "jsonl"))
    [fed] = json_lines(await audit("tail"))
    [exported] = json_lines(await audit("export"))
    for line in (entry.to_dict(), listed, fed, exported):
        assert [key for key in line if key in ENTRY_KEYS] == ENTRY_KEYS
        assert next(iter(line.items())) == ("id", entry.id)
    assert fed["position"] == 1
    header = (await audit("export", "--format", "csv")).removeprefix("\ufeff").splitlines()[0]
    assert header.split(",")[: len(CSV_COLUMNS)] == CSV_COLUMNS
