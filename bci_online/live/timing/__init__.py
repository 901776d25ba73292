"""When a sample or a message was made, whatever clock stamped it, and at what pace they come."""
