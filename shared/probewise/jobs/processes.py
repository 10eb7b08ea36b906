"""Child processes that cannot outlive their parent."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

# Waits for its standard input to close, as it does when the parent dies by any means, then kills its group.
_LIFELINE = ("/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -s KILL 0")


class Child:
    """A program in a process group of its own, which ends with it and takes its descendants along."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        *,
        environment: Mapping[str, str] | None = None,
        cwd: Path | None = None,
        keep_open: Sequence[int] = (),
    ) -> None:
        self.name = name
        self._command = command
        self._environment = environment
        self._cwd = cwd
        self._keep_open = keep_open
        self._lifeline: subprocess.Popen[bytes] | None = None
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self, output: int | None = None) -> None:
        """Start the program, first killing whatever is left of an earlier run."""
        self.kill()
        self._lifeline = subprocess.Popen(_LIFELINE, stdin=subprocess.PIPE, process_group=0)
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=self._environment,
            cwd=self._cwd,
            pass_fds=self._keep_open,
            process_group=self._lifeline.pid,
        )

    def poll(self) -> int | None:
        """The exit status, negative for a signal, or None if the program has not ended."""
        return self._process.poll() if self._process else None

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def stop(self, seconds: float) -> None:
        """Ask the program to stop, and after `seconds` make it."""
        self.ask_to_stop()
        self.wait_or_kill(seconds)

    def wait_or_kill(self, seconds: float) -> None:
        if self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)
        self.kill()

    def kill(self) -> None:
        if self._lifeline:
            # The lifeline is not reaped before this, so the group's id cannot have passed to others.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._lifeline.pid, signal.SIGKILL)
            self._lifeline.communicate()
            self._lifeline = None
        if self._process:
            self._process.wait()


def describe_exit(status: int) -> str:
    """An exit status in words, to follow "the process"."""
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"
