"""Differentially private releases.

`queries` says what is measured and how far one person can move it. `noise` is all that is asked of OpenDP. `tables`
builds the document from the noisy figures alone. `release` joins the three, states the claim and keeps the budget.
"""
