"""The models, each with its paper's own methods."""
