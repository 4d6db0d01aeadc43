"""Where the sample keeps its data. A real app takes its secrets from the environment, not from files."""

import os
from pathlib import Path

DATA = Path(os.environ.get("SAMPLE_DATA", Path(__file__).parent / "data"))
DATABASE_URL = os.environ.get("DATABASE_URL")
# The files are made by demo.py, before the app is imported.
SIGNING_KEY = DATA / "signing.key"
TOKEN_SECRET = DATA / "token.secret"
