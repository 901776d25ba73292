"""Trials, preprocessing, fitting, evaluation and reports."""
