"""Decoding methods as scikit-learn estimators."""
