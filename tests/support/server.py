"""An app served by uvicorn in processes of its own, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time

import httpx

from tests.support.cluster import free_port
from tests.support.databases import ROOT


class Server:
    def __init__(self, app, environment, *options, cwd=ROOT, python=sys.executable):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = [python, "-m", "uvicorn", app, "--port", str(self.port), "--no-access-log", *options]
        self._environment = environment
        self._cwd = cwd

    def __enter__(self):
        self._output = tempfile.NamedTemporaryFile("a+")
        self.process = subprocess.Popen(
            self._command,
            env=self._environment,
            cwd=self._cwd,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        deadline = time.monotonic() + 90
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port)).close()
                httpx.get(f"{self.url}/is-it-up", trust_env=False)
            except (ConnectionError, httpx.TransportError):
                time.sleep(0.1)
            else:
                return self
        output = self.output()
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{output}")

    def __exit__(self, *error):
        self.stop()
        self._output.close()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            raise

    def output(self):
        with open(self._output.name) as file:
            return file.read()
