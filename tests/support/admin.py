"""The password of the sample users of piccolo-admin."""

import hashlib

PASSWORD = "sample-password"
# Few rounds, which Piccolo accepts and replaces at the first login.
HASHED = f"pbkdf2_sha256$1$salt${hashlib.pbkdf2_hmac('sha256', PASSWORD.encode(), b'salt', 1).hex()}"
