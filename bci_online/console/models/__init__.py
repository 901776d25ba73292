"""Training a model on the folder's recordings, and replaying it on them."""
