"""A script written against a release finds every command and flag."""

from importlib.metadata import entry_points

import click
import pytest

from litestar_audit import AuditEntry
from tests.release.host import CSV_COLUMNS, ENTRY_KEYS, LATER_KEYS, audit, json_lines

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
LATER_FILTERS = "--tenant-id= --tenant= --changed-field= --old-value= --new-value= --search= -q="
ADDED_IN_0_2 = {
    "migrate": "",
    "routes": "",
    "list": LATER_FILTERS,
    "export": f"{LATER_FILTERS} --format=proof --checkpoint=...",
    "import": "--public-key=...",
    "tail": f"{FILTERS} {LATER_FILTERS}",
    "retire-key": "PUBLIC_KEY --checkpoint=...",
    "purge": "--tenant-id= --tenant=",
    "undo": f"""{REMOVING} --entry-id= --entry= --request-id= --request= --record-id= --at=
        --partial --any-origin""",
}


def spellings(parameter):
    if isinstance(parameter, click.Argument):
        return {parameter.name.upper()}
    if parameter.is_flag:
        return set(parameter.opts)
    values = ["", *getattr(parameter.type, "choices", ()), *(["..."] if parameter.multiple else [])]
    return {f"{name}={value}" for name in parameter.opts for value in values}


def loaded(group, name):
    [entry_point] = entry_points(group=group, name=name)
    return entry_point.load()


def assert_takes(command, released, may_require):
    parameters = command.params
    assert released - {word for parameter in parameters for word in spellings(parameter)} == set()
    required = {word for parameter in parameters if parameter.required for word in spellings(parameter)}
    assert required <= may_require


@pytest.mark.parametrize("name", COMMANDS | ADDED_IN_0_2)
def test_a_command_keeps_its_flags_and_requires_no_new_one(name):
    released = {word for flags in (COMMANDS, ADDED_IN_0_2) for word in flags.get(name, "").split()}
    command = loaded("litestar.commands", "audit").commands[name]
    assert_takes(command, released, may_require=released & {"FILE", "PUBLIC_KEY"})


def test_the_command_that_verifies_a_file_keeps_its_name_and_its_flags():
    required = {"FILE", "--public-key=", "--public-key=..."}
    command = loaded("console_scripts", "litestar-audit-verify")
    assert_takes(command, {*required, "--checkpoint=..."}, may_require=required)


def test_alembic_finds_the_plugin_under_the_same_name():
    assert callable(loaded("alembic.plugins", "alembic.autogenerate.litestar_audit").setup)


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
    columns = CSV_COLUMNS + LATER_KEYS["0.2.0"]
    assert header.split(",")[: len(columns)] == columns
