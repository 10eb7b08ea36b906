"""Start the service, send the example part through it, print the result and stop."""

import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

PROBEWISE = [sys.executable, "-m", "probewise.cli"]
PART = Path(__file__).with_name("housing.json")
START_SECONDS = 600


def is_ready(url: str) -> bool:
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/readyz", timeout=5).close()
    except OSError:
        return False
    return True


def main() -> int:
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    print(
        "Starting the service. The first start compiles its kernels, which takes a minute or two.", flush=True
    )
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [*PROBEWISE, "serve", "--port", str(port), "--data-dir", folder]
        service = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + START_SECONDS
            while not is_ready(url):
                if service.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    sys.exit(f"{log.read()}\nThe service did not start.")
                time.sleep(0.2)
            return subprocess.call([*PROBEWISE, "submit", str(PART), "--url", url])
        finally:
            service.terminate()
            service.wait()


if __name__ == "__main__":
    sys.exit(main())
