"""LSL in, ZeroMQ out: the daemon, replay, the recorder and the client.

The names here are those that `--help` shows, so this file imports nothing.
"""

PUBLISH_ENDPOINT = "tcp://127.0.0.1:5555"
CONTROL_ENDPOINT = "tcp://127.0.0.1:5556"
TOPICS = ("decision", "command", "status")
"""What a client gets unless it chooses."""
ALL_TOPICS = (*TOPICS, "trial", "choice")


POLL_SECONDS = 0.1
"""The longest that a thread waits before it looks whether it should stop. Too short to notice."""
