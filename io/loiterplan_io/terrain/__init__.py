"""Elevation models, resampled to the local frame."""
