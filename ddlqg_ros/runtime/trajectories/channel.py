"""A link between two processes, on which neither ever waits for the other."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection

# The seconds that closing gives the last values to leave.
_FLUSH_PATIENCE = 1.0


class Channel:
    """One end of a socket pair that carries Python values, in order.

    Args:
        descriptor: The socket's, which this now owns.
        wake: Called from another thread when a value has come, or the other end has gone.

    Attributes:
        is_open: False once the other end has gone. What it sent before can still be taken.
    """

    def __init__(self, descriptor: int, wake: Callable[[], None] = lambda: None) -> None:
        self._connection, self._wake = Connection(descriptor), wake
        self._incoming: deque[object] = deque()
        self._outgoing: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.is_open = True
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, value: object) -> None:
        """Send a value, which must not be None."""
        if self.is_open:
            self._outgoing.put(value)

    def take(self) -> Iterator[object]:
        """Take the values that have come."""
        while self._incoming:
            yield self._incoming.popleft()

    def close(self) -> None:
        """Send what waits, and tell the other end that nothing more will come."""
        self._outgoing.put(None)
        self._writer.join(_FLUSH_PATIENCE)

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            for value in iter(self._outgoing.get, None):
                self._connection.send(value)
            self._connection.send(None)

    def _read(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            for value in iter(self._connection.recv, None):
                self._incoming.append(value)
                self._wake()
        self.is_open = False
        self._wake()
