"""The amplifier: finding its stream, and showing its signal."""
