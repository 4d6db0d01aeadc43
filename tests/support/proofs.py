"""A signing key, and the command that checks a provable file."""

import json

from click.testing import CliRunner

from litestar_audit.cli.verify_file import main
from litestar_audit.sealing.signing import SigningKey

KEY = SigningKey.generate("sample")


def entries_in(text):
    return {record["id"]: record for record in map(json.loads, text.splitlines()) if "id" in record}


def verify_file(folder, text, *options, exits=0):
    (file := folder / "checked.jsonl").write_text(text)
    arguments = [str(file), "--public-key", str(KEY.public), *map(str, options)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == exits, result.output
    return result.output
