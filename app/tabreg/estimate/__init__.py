"""Estimators. They see only public documents."""
