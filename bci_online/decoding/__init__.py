"""The compiled model and its decoder. Chunks in, decisions out: no clock, thread or socket."""
