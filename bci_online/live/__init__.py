"""LSL in, ZeroMQ out: the daemon, replay, the recorder and the client."""
