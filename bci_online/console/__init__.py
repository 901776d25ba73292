"""The browser console: a local web page over the live and training packages."""
