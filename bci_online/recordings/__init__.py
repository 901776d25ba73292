"""Files and simulated signal as one `Recording` type."""
