"""What the participant is shown: cues, the cursor, and the windows that show them."""
