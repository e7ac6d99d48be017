"""Differentially private releases.

`queries` says what is measured and how far one person can move it. `noise` is all that is asked of OpenDP. `tables`
builds the document from the noisy figures alone. `release` joins the three and states the claim.
`needs` lists what the spec must declare, and `budget` adds up what releases have cost.
"""
