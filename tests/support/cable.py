"""The network between Semipath and a real server, for a test to break."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Cable:
    """Leads to a real server. It refuses connections until it is plugged in, and carries nothing unless `flowing`."""

    def __init__(self, server):
        self._far_end = urlsplit(server.uri).hostname, urlsplit(server.uri).port
        self._listener = socket.socket()
        self._listener.bind(("127.0.0.1", 0))
        self._connections = []
        self._dropped = set()
        self._is_plugged_in = False
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.flowing = threading.Event()
        self.flowing.set()

    def plug_in(self):
        self._is_plugged_in = True
        self._listener.listen()
        threading.Thread(target=self._accept, daemon=True).start()

    def unplug(self):
        """As a proxy whose server has stopped: connections end, and new ones are closed at once."""
        self._is_plugged_in = False
        self.cut()

    def drop_in_silence(self, but_first=0):
        """As a firewall forgets connections: neither end is told, and new ones work."""
        self._dropped.update(self._connections[2 * but_first :])

    def cut(self):
        while self._connections:
            with self._connections.pop() as connection, suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.flowing.set()
        self._connections.append(self._listener)
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                near_end = self._listener.accept()[0]
                if not self._is_plugged_in:
                    near_end.close()
                    continue
                ends = near_end, socket.create_connection(self._far_end)
                self._connections += ends
                for direction in (ends, ends[::-1]):
                    threading.Thread(target=self._carry, args=direction, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while content := source.recv(1 << 16):
                self.flowing.wait()
                if source not in self._dropped:
                    sink.sendall(content)
            if source not in self._dropped:
                sink.shutdown(socket.SHUT_WR)
