"""The kinds of outcome that the likelihood engine fits."""
