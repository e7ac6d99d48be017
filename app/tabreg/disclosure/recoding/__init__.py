"""Ways out of a refusal. Nothing here is trusted: a `Review` judges the very request that each one leads to.

advice     completes a refusal: the real blocker first, then the ways out, the cheapest first
ways       tries rounding, merges, bounds and leaving variables out
merges     searches for merges; `greedy` clears the small cells, joining only what `joinable` allows
price      how far a way moves the estimates, with the outcome made fit for least squares by `scores`
effort     keeps all this within a few seconds
"""
