"""From scores to what a device is told: velocity, commands and answers to cues."""
