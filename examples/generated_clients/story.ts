// The whole story through the generated TypeScript types. It prints each fit's coefficients as JSON.
// docs/clients.md says how to compile and run it.

import { openAsBlob } from "node:fs";
import createClient from "openapi-fetch";
import type { components, paths } from "./tabreg.js";

type Schemas = components["schemas"];

const client = createClient<paths>({
  baseUrl: process.env.TABREG_URL,
  headers: { Authorization: `Bearer ${process.env.TABREG_KEY}` },
});

function done<Data>({ data, error }: { data?: Data; error?: Schemas["Problem"] }): Exclude<Data, string> {
  if (error) throw new Error(`${error.code}: ${error.detail}`);
  // A string is the answer only to a request that accepts CSV.
  return data as Exclude<Data, string>;
}

// openapi-typescript types a binary body as a string, so the file goes in through the serializer.
async function file(path: string) {
  const blob = await openAsBlob(path);
  return { body: path, bodySerializer: () => blob, headers: { "Content-Type": "application/octet-stream" } };
}

async function published(spec: Schemas["DatasetSpec"], path = "examples/survey.csv") {
  const { name } = done(await client.POST("/v1/custodian/datasets", { body: spec }));
  const params = { path: { name, part: "all" } };
  done(await client.PUT("/v1/custodian/datasets/{name}/parts/{part}", { params, ...(await file(path)) }));
  const check = done(await client.POST("/v1/custodian/datasets/{name}/checks", { params, body: {} }));
  const body = { name, merges: check.suggested_merges };
  return done(await client.POST("/v1/custodian/datasets/{name}/releases", { params, body }));
}

const exact = await published({
  name: "ts-exact",
  outcome: { name: "income" },
  factors: [{ name: "sex" }, { name: "region" }],
});
const capped = await published({
  name: "ts-capped",
  layout: "cells",
  outcome: { name: "age", limits: { upper: 55 } },
  factors: [{ name: "sex" }],
});
const weighted = await published(
  {
    name: "ts-weighted",
    outcome: { name: "income" },
    factors: [{ name: "sex" }],
    design: { weight: "weight", strata: "stratum", psu: "area" },
  },
  "examples/households.csv",
);
const { error: refusal } = await client.POST("/v1/custodian/datasets/{name}/releases", {
  params: { path: { name: exact.name } },
  body: { name: "ts-unmerged" },
});
const { tabulation } = done(await client.POST("/v1/analyst/tabulations", await file("examples/income_table.csv")));

const logit = { release: exact.name, outcome: "sex", terms: ["region"] };
const fits = {
  logit: done(await client.POST("/v1/analyst/fits/glm", { body: logit })),
  linear: done(await client.POST("/v1/analyst/fits/linear", { body: { release: exact.name } })),
  weighted: done(await client.POST("/v1/analyst/fits/linear", { body: { release: weighted.name } })),
  tobit: done(await client.POST("/v1/analyst/fits/tobit", { body: { release: capped.name } })),
  grouped: done(await client.POST("/v1/analyst/fits/grouped", { body: { tabulation, form: "log_linear" } })),
  ordinal: done(await client.POST("/v1/analyst/fits/ordinal", { body: { tabulation } })),
};
const estimates = Object.entries(fits).map(([kind, fit]) => [kind, fit.coefficients.map((row) => row.estimate)]);
const design = [fits.weighted.covariance, fits.weighted.df_inference];
console.log(JSON.stringify({ ...Object.fromEntries(estimates), design, refusal: [refusal?.code, refusal?.findings?.[0].rule] }));
