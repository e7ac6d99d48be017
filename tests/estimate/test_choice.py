"""The fit that a formula and its options ask for."""

import pytest

import tabreg

TABLE = {"covariates": {"Sex": ["f", "m", "f", "m"], "Age group": list("aabb")}, "count": [40, 50, 60, 70]}
SHARES = TABLE | {"mean": [0.25, 0.4, 0.5, 0.6]}


def test_options_and_points_may_spell_a_name_as_the_formula_does():
    loose = tabreg.fit("~ sex + age_group", SHARES, reference={"sex": "m"}, predict=[{"SEX": "f", "age_group": "b"}])
    strict = tabreg.fit_linear(
        SHARES, coding="reference", reference={"Sex": "m"}, predict=[{"Sex": "f", "Age group": "b"}]
    )
    assert loose.coefficients == strict.coefficients
    assert loose.predictions == strict.predictions
    assert loose.predict({"sex": "f", "age_group": "b"}) == pytest.approx([strict.predictions[0].estimate])


def test_a_link_alone_chooses_a_binomial_fit_and_no_other():
    assert tabreg.fit("~ .", SHARES, link="probit").family == "binomial"
    brackets = {"count": [3, 5, 2], "lower": [None, 10, 20], "upper": [10, 20, None]}
    # An ordinal fit would throw the brackets' bounds away, so it must be asked for.
    with pytest.raises(tabreg.InputError, match="ordinal"):
        tabreg.fit("~ 1", brackets, link="logit")
