"""Outcomes with limits, after Tobin (1958).

A latent y = x′β + σz is normal, and what is seen is y held within the limits: W = min(max(y, lower), upper). A case at
a limit is an open bracket and any other an exact value, so Tobin's likelihood (9) is that of `families.censored`.

`fit` reads the limits and reports. `uncensored` turns Tobin's moment matrix into rows that the likelihood can take.
"""
