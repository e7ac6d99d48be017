"""The whole story through the generated Python client. It prints each fit's coefficients as JSON.

With a custodian's TABREG_KEY and TABREG_URL set, from the checkout:
PYTHONPATH=generated/python python examples/generated_clients/story.py
"""

import json
import os
from pathlib import Path

from tabreg_client import AuthenticatedClient, models
from tabreg_client.api.analyst import fit_glm, fit_grouped, fit_linear, fit_ordinal, fit_tobit, read_table
from tabreg_client.api.custodian import check_release, create_dataset, publish_release, upload_part
from tabreg_client.types import File

client = AuthenticatedClient(os.environ["TABREG_URL"], os.environ["TABREG_KEY"], raise_on_unexpected_status=True)


def done(answer):
    if isinstance(answer, models.Problem):
        raise SystemExit(f"{answer.code}: {answer.detail}")
    return answer


def published(spec, path="examples/survey.csv"):
    name = done(create_dataset.sync(client=client, body=spec)).name
    with Path(path).open("rb") as rows:
        done(upload_part.sync(name, "all", client=client, body=File(rows)))
    check = done(check_release.sync(name, client=client, body=models.CheckRequest()))
    merges = models.ReleaseRequestMerges.from_dict(check.suggested_merges.to_dict())
    return done(publish_release.sync(name, client=client, body=models.ReleaseRequest(name=name, merges=merges)))


factors = [models.FactorSpec(name="sex"), models.FactorSpec(name="region")]
exact = published(models.DatasetSpec(name="py-exact", outcome=models.OutcomeSpec(name="income"), factors=factors))
capped = published(
    models.DatasetSpec(
        name="py-capped",
        layout=models.DatasetSpecLayout.CELLS,
        outcome=models.OutcomeSpec(name="age", limits=models.CensoringLimits(upper=55)),
        factors=factors[:1],
    )
)
weighted = published(
    models.DatasetSpec(
        name="py-weighted",
        outcome=models.OutcomeSpec(name="income"),
        factors=factors[:1],
        design=models.DesignSpec(weight="weight", strata="stratum", psu="area"),
    ),
    "examples/households.csv",
)
refusal = publish_release.sync(exact.name, client=client, body=models.ReleaseRequest(name="py-unmerged"))
with Path("examples/income_table.csv").open("rb") as file:
    table = done(read_table.sync(client=client, body=File(file))).tabulation

lognormal = models.GroupedRequest(tabulation=table, form=models.GroupedRequestForm.LOG_LINEAR)
logit = models.GlmRequest(release=exact.name, outcome="sex", terms=["region"])
fits = {
    "logit": fit_glm.sync(client=client, body=logit),
    "linear": fit_linear.sync(client=client, body=models.LinearRequest(release=exact.name)),
    "weighted": fit_linear.sync(client=client, body=models.LinearRequest(release=weighted.name)),
    "tobit": fit_tobit.sync(client=client, body=models.TobitRequest(release=capped.name)),
    "grouped": fit_grouped.sync(client=client, body=lognormal),
    "ordinal": fit_ordinal.sync(client=client, body=models.OrdinalRequest(tabulation=table)),
}
estimates = {kind: [row.estimate for row in done(fit).coefficients] for kind, fit in fits.items()}
design = [fits["weighted"].covariance, fits["weighted"].df_inference]
print(json.dumps(estimates | {"design": design, "refusal": [refusal.code, refusal.findings[0].rule]}))
