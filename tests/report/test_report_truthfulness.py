"""What the report says, on good fits and on hard surveys."""

import math
import re

import pytest

from serofit.files import read_json, write_json
from serofit.report.comparison import preference
from serofit.report.headline import headline
from serofit.report.page import write_report
from serofit.report.results import Estimate, Fit, read_fits
from serofit.report.wording import chance, percent, reproduction

ASSUMPTIONS = "seronegative means susceptible, and that vaccine immunity wanes at the same rate as natural immunity"


def said(plan):
    return headline(plan.results, list(plan.fits))


def test_a_good_fit_opens_with_its_answer(reported, markup, page_text):
    plan = reported[markup]
    lines, text, fit = said(plan), page_text(plan.results / "report.html"), Fit(plan.results / "main")
    r0, needed = fit.rows["R0", "observed"], fit.rows["critical_coverage", markup]
    assert f"R0 is {r0['median']:.2f} (95% interval {r0['lower']:.2f} to {r0['upper']:.2f})" in lines[0]
    assert sum(f"needs a coverage of {needed['median']:.1%}" in line for line in lines) == 1
    assert lines[-1].startswith("Verdict: sound")
    assert all(line in text for line in lines[:-1])
    for expected in ("successfully immunised", "Defaults", "honeymoon", "rebound peaks", "ages 15 up to 45"):
        assert expected in text
    for expected in (
        "least-squares",
        "steady state is stable",
        "LogNormal(",
        read_json(plan.results / "reading.json")["survey"]["checksum"],
    ):
        assert expected in text


def test_the_opening_says_when_fits_disagree(reported, markup, good_copy):
    assert any(re.match("The fits disagree on .*elimination", line) for line in said(reported[markup]))
    assert not any("disagree" in line for line in headline(good_copy[0], ["main", "main"]))


def test_loo_prefers_a_fit_only_beyond_two_standard_errors(good_copy):
    main, other = read_fits(*good_copy)
    own = main.details["loo"]["pointwise"]
    for gap, expected in ((1.9, "cannot tell"), (2.1, "prefers ‘main’")):
        # Differences of ±1 have a standard error of about √n.
        worse = [value + (-1) ** k - gap / math.sqrt(len(own)) for k, value in enumerate(own[: len(own) // 2 * 2])]
        main.details["loo"]["pointwise"] = own[: len(worse)]
        other.details["loo"] |= {"pointwise": worse, "elpd": main.details["loo"]["elpd"] - 1}
        assert expected in preference([main, other])


def assert_unreliable(plan, page_text):
    lines, text = said(plan), page_text(plan.results / "report.html")
    assert lines[0].startswith("Verdict: unreliable. Do not rely on these estimates: the model does not fit")
    assert text.index("Verdict: unreliable") < text.index("mixing.foi_bands") < text.index("R0 is")
    assert "Unreliable fit" in (plan.results / "figures/seroprevalence.svg").read_text(encoding="utf-8")
    assert "unreliable Do not rely" in page_text(plan.results.parent / "index.html")


def test_falling_seroprevalence_is_unreliable(reported, page_text):
    assert_unreliable(reported["falling"], page_text)


@pytest.mark.parametrize("name", ["samoa", "mumps"])
def test_real_surveys_that_the_model_misses_are_unreliable(reported_real, page_text, name):
    assert_unreliable(reported_real[name], page_text)


@pytest.mark.parametrize(("name", "bound", "end"), [("everyone", "at least", "lower"), ("nobody", "at most", "upper")])
def test_a_bound_is_not_given_as_an_estimate(reported, page_text, name, bound, end):
    plan = reported[name]
    lines, r0 = said(plan), Fit(plan.results / "main").rows["R0", "observed"]
    assert f"it is {bound} {reproduction(r0[end])}," in lines[0]
    assert f"Rv is {bound}" in lines[1]
    assert not any("95% interval" in line for line in lines)
    assert f"{bound} {reproduction(r0[end])}" in page_text(plan.results.parent / "index.html")


def test_no_number_is_given_where_r0_has_no_bound(good_copy):
    results, fits = good_copy
    checks = read_json(results / "main/checks.json")
    next(check for check in checks["checks"] if check["id"] == "r0_bounds").update(status="warning", value=0)
    write_json(results / "main/checks.json", checks | {"verdict": "caution"})
    write_report(results, fits, projection=True)
    lines = headline(results, fits[:1])
    assert "do not determine R0" in lines[0]
    assert not any("95% interval" in line for line in lines)


def test_two_age_groups_are_not_called_a_good_fit(reported):
    text = " ".join(said(reported["two"]))
    assert "Verdict: caution" in text
    assert "untested" in text


def test_out_of_reach_comes_with_its_probability_and_assumptions(reported, page_text):
    plan = reported["everyone"]
    terminal = " ".join(said(plan))
    assert "out of reach: the probability that no coverage is enough is over 99.9%" in terminal
    assert "100%" not in terminal
    for text in (terminal, page_text(plan.results / "report.html"), page_text(plan.results.parent / "index.html")):
        assert "out of reach" in text
        assert ASSUMPTIONS in text


def test_rounding_never_reaches_all_or_none():
    assert [percent(share) for share in (0, 1e-6, 0.9996, 1)] == ["0%", "under 0.1%", "over 99.9%", "100%"]
    assert [chance(share, 4000) for share in (0, 0.004, 0.996, 1)] == ["under 0.1%", "0.4%", "99.6%", "over 99.9%"]
    assert chance(1, 40) == "over 90%"
    assert [reproduction(value) for value in (0.998, 1.002, 0.004)] == ["0.9980", "1.0020", "0.004"]
    assert Estimate("critical_coverage", math.inf, 0.9, math.inf).point == "probably out of reach"
    assert Estimate("critical_coverage", 0.8, 0.5, math.inf, "above").point == "not determined"
