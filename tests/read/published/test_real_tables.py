"""Statistical offices' own files, against the totals that they publish."""

import pytest

from tabreg.estimate.fits import fit_grouped
from tests.read.published.helpers import caveats, cells, notes, read, refusal


@pytest.fixture
def published(shared):
    return lambda prefix: next((shared / "data" / "published").glob(f"{prefix}*")).read_bytes()


def test_american_block_groups(published):
    reading = read(published("acs"))
    assert {name: len(levels) for name, levels in reading.tabulation.levels.items()} == {"Geography": 628}
    assert reading.tabulation.count[:3] == [202, 0, 7]
    assert reading.tabulation.upper[:2] == [10_000, 15_000]
    assert sum(reading.tabulation.count[:16]) == 916
    assert "totals_checked" in notes(reading)
    assert caveats(reading) == {"estimated_counts"}


def test_swedish_income_is_lognormal_on_age_and_sex(published):
    reading = read(published("scb"))
    assert sum(reading.tabulation.count) == pytest.approx(5_792_174, abs=1e-6)
    # Of 265,493 young women, the published brackets hold all but 12.
    young_women = {key[2:]: count for key, count in cells(reading).items() if key[:2] == ("20–24 år", "Kvinnor")}
    assert sum(young_women.values()) == 265_493
    assert young_women[1050, None] == 12
    fit = fit_grouped(reading.tabulation, form="log_linear")
    assert {each.term for each in fit.coefficients} == {"(Intercept)", "age", "sex"}
    assert "zero_class" in {warning.code for warning in fit.warnings}


def test_australian_excerpt(published):
    reading = read(published("abs_2011"))
    assert cells(reading)["Managers nfd", "20-29 years", "Victoria", 400, 600] == 29
    assert caveats(reading) == {"brackets_left_out", "suppressed_left_out", "totals_differ"}


def test_australian_layout_has_no_outcome_of_its_own(published):
    assert refusal(published("abs_table")).code == "outcome_needed"
    reading = read(published("abs_table"), outcome="FMGF")
    assert sum(reading.tabulation.count) == pytest.approx(122_290 + 77_165, abs=30)
    assert {"perturbed_counts", "not_stated"} <= caveats(reading)


def test_spanish_marriages(published):
    assert sum(read(published("ine"), select=["sexo=Esposas"]).tabulation.count) == 162_743


@pytest.mark.parametrize(("year", "population"), [(2001, 2_695_880), (2011, 2_772_928)])
def test_galician_censuses(published, year, population):
    count = sum(read(published("galicia"), select=[f"year={year}"]).tabulation.count)
    assert count == pytest.approx(population, abs=20)
    assert "several_periods" in caveats(read(published("galicia")))


@pytest.mark.parametrize("prefix", ["cso", "eurostat", "swiss"])
def test_means_ratios_and_densities_are_refused(published, prefix):
    assert refusal(published(prefix)).code == "not_counts"
