"""The daemon that the console starts or attaches to."""
