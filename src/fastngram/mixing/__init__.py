"""Mixtures of models, their static merge, and probability streams."""
