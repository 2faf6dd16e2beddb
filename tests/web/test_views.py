import math

import pytest
from playwright.sync_api import expect

from tests.web.visit import CHART_TABS, exponential_class, two_classes


def test_the_charts_draw_known_answers(visit):
    # With equal weights and sizes this is the M/M/1 queue, at load 0.75.
    visit.open_model({"classes": [exponential_class("a", 0.5, 1), exponential_class("b", 0.25, 1)]})

    by_class, by_method = visit.tab("Load").traces("load")
    assert by_class[0]["y"] == pytest.approx([1 / (1 - load) for load in by_class[0]["x"]])
    assert len(by_method) == 5
    assert len({row["method"] for row in visit.csv("load")}) == 5

    (slowdowns,) = visit.tab("Job size").traces("slowdown")
    assert slowdowns[0]["y"] == pytest.approx([4] * len(slowdowns[0]["x"]))

    times, queues = visit.tab("Tails").traces("tails")
    assert times[0]["y"][0] > 0.9 > 1e-4 > times[0]["y"][-1]
    assert queues[1]["y"] == pytest.approx([0.5 ** (jobs + 1) for jobs in queues[1]["x"]], rel=1e-4)

    ((cells, ray),) = visit.tab("Queues together").traces("joint")
    assert cells["z"][0][:2] == pytest.approx([math.log10(0.25), math.log10(0.25 * 0.5)], rel=1e-4)
    assert ray["y"][1] / ray["x"][1] == pytest.approx(0.5)

    visit.tab("Backlog").field("b", visit.view("backlog")).fill("20")
    expect(visit.view("backlog")).to_contain_text("The backlog is gone after about 80.")
    ((first, second),) = visit.traces("backlog")
    assert (first["y"][0], second["y"][0], second["y"][-1]) == (0, 20, 0)

    visit.button("Check by simulation", visit.view("backlog")).click()
    expect(visit.view("backlog")).to_contain_text("Dots are the means of simulated runs")
    assert {row["method"] for row in visit.csv("backlog")} == {"fluid", "transient"}


def test_a_plan_meets_the_targets_and_becomes_the_model(visit):
    visit.tab("Plan")
    target = visit.field("Target", visit.page.get_by_role("group", name="Target 1"))
    target.fill("0")
    expect(target).to_have_attribute("aria-invalid", "true")

    target.fill("1")
    visit.field("Find").select_option("The best weights for my capacity")
    expect(visit.view("plan")).to_contain_text("These targets cannot all be met")

    target.fill("4")
    visit.field("Find").select_option("The least capacity, with the best weights")
    assert [row[-1] for row in visit.settle().table("plan")] == ["✓ Just met"] * 3
    visit.button("Use this plan").click()
    assert visit.settle().headline() == ["4 ms", "80 ms", "2 s"]


AWKWARD = {
    "one class and no traffic": {"classes": [exponential_class("a", 0, 1)]},
    "overload": two_classes() | {"load": 1.5},
    "an admission limit": two_classes() | {"admission_limit": 5},
    "one at a time": two_classes() | {"discipline": "relative_priority"},
    "more classes than colours": {"classes": [exponential_class(f"c{k}", k * 1e9, 1e-11, k + 1) for k in range(10)]},
}


def test_every_view_answers_or_explains_for_awkward_models(visit):
    for name, model in AWKWARD.items():
        visit.open_model(model)
        for tab in [*CHART_TABS, "Plan", "Results"]:
            text = visit.tab(tab).page.locator("#answers").inner_text()
            assert not any(word in text for word in ("NaN", "undefined", "null", "Infinity")), (name, tab, text)
            assert visit.page.locator(".cards .answer:visible").first.inner_text().strip(), (name, tab)


def test_a_narrow_dark_screen_holds_every_view(open_page, service):
    visit = open_page(service.url, viewport={"width": 340, "height": 700}, color_scheme="dark").settle()
    for tab in ["Results", "Plan", *CHART_TABS]:
        assert visit.tab(tab).page.evaluate("document.documentElement.scrollWidth") == 340, tab

    label = visit.view("backlog").locator(".xtitle")
    expect(label).to_have_css("fill", "rgb(155, 166, 191)")
    visit.page.emulate_media(color_scheme="light")
    expect(label).to_have_css("fill", "rgb(90, 101, 125)")
