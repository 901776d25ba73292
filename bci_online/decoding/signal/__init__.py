"""From a source's samples to the scores of a sliding window."""
