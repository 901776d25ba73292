"""How good answers and commands are. Training, evaluation and the console all ask here."""
