"""A stand-in for a daemon, on a real socket, whose messages and clock the test chooses."""

import json
import threading
import time

import zmq

from bci_online.live import ALL_TOPICS
from tests.live.rig import free_endpoint


class Publisher:
    def __init__(self):
        self.endpoint = free_endpoint()
        self.ahead = 0.0
        """Seconds by which its wall clock is wrong."""
        self.decision = None
        """While these fields are set, a decision goes out every 20 ms."""
        self._socket = zmq.Context.instance().socket(zmq.XPUB)
        self._socket.linger, self._socket.xpub_verbose = 0, True
        self._socket.bind(self.endpoint)
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._subscriptions = 0
        self._thread = threading.Thread(target=self._decide, daemon=True)
        self._thread.start()

    def has_client(self):
        with self._lock:
            while self._socket.poll(0):
                self._subscriptions += self._socket.recv()[0]
        return self._subscriptions >= len(ALL_TOPICS)

    def send(self, topic, age=0.0, **fields):
        clocks = {"unix": time.time() + self.ahead - age, "sent": time.monotonic() - age}
        body = {"quality": "ok", "velocity": [0.5, 0], **clocks, **fields}
        self.send_frame(f"{topic} {json.dumps(body)}".encode())

    def send_frame(self, frame):
        with self._lock:
            self._socket.send(frame)

    def _decide(self):
        while not self._closed.wait(0.02):
            if (fields := self.decision) is not None:
                self.send("decision", **fields)

    def close(self):
        self._closed.set()
        self._thread.join()
        self._socket.close()
