"""From a Summary, a policy and the earlier releases to what may be published. Nothing here reads or writes a store.

`control` is the way in. It turns a request into a `Candidate`, which is the Summary cut down to a `view` together with
a protection. A `Review` judges it, and the release is made from that same object.

    rules/          what one release must pass on its own
    differencing/   what it gives away beside the earlier ones
    recoding/       ways out of a refusal; not trusted, since a Review judges its answers
    protection/     the published figures: exact, rounded or private

`policy` settles the thresholds, and `history` holds the earlier releases. `counts` lists a Summary's tables in one
shape, and `sketched` its sketch by the same groups. `findings` words the verdicts, and `evidence` says how narrowly.
`meter` adds up the rules' work, by which the search for ways out is limited.
"""
