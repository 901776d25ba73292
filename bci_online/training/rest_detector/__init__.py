"""Training the part of a model that tells any task from rest."""
