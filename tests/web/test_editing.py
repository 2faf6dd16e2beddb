import json

import pytest
from playwright.sync_api import expect

from tests.web.visit import exponential_class, two_classes


def test_the_page_opens_on_an_answer_in_readable_units(visit):
    assert visit.headline() == ["3.29 ms", "66.1 ms", "850 ms"]
    assert visit.table("results")[0] == [
        "Web pages", "24%", "3.29 ms", "1.96 ms", "11 ms", "19.4 ms", "0.494", "486 Mbit/s"
    ]  # fmt: skip
    expect(visit.view("results").locator(".accuracy")).to_contain_text("Exact")
    expect(visit.page.locator(".summary")).to_contain_text("59% less vs equal weights")
    assert not any("plotly.min.js" in request.url for request in visit.requests)

    visit.field("Method").select_option("Heavy traffic")
    expect(visit.view("results").locator(".accuracy")).to_contain_text("from the exact ones")
    expect(visit.view("results").locator(".notice.warn")).to_contain_text("can be poor here")


def test_answers_follow_the_form(visit):
    for number in (1, 2):
        visit.field("Weight", visit.job_class(number)).fill("1")
    # With equal weights, each job takes its own service time over 1 − load.
    assert visit.settle().headline() == ["8 ms", "100 ms", "800 ms"]

    visit.field("Capacity: unit").select_option("Mbit/s")
    visit.field("Capacity").fill("1600")
    assert visit.settle().headline() == ["2 ms", "25 ms", "200 ms"]
    assert visit.model()["capacity"] == 2e8

    visit.field("Sizes and times are").select_option("Plain numbers")
    assert visit.settle().headline() == ["0.002", "0.025", "0.2"]


def test_an_old_answer_is_never_shown_as_current(visit):
    held = []
    visit.page.route("**/v1/analyze", lambda route: held.append(route))
    weight = visit.field("Weight", visit.job_class(1))
    with visit.page.expect_request("**/v1/analyze"):
        weight.fill("100")
    expect(visit.page.locator(".summary .answer")).to_have_attribute("data-state", "stale")
    expect(visit.view("results").locator(".answer")).to_have_attribute("data-state", "stale")
    expect(visit.button("Download CSV", visit.view("results"))).to_be_disabled()

    with visit.page.expect_event("requestfailed") as aborted:
        weight.fill("8")
    assert aborted.value.post_data_json["model"]["classes"][0]["weight"] == 100
    visit.page.unroute_all()
    weight.fill("8.0")
    assert visit.settle().headline()[0] == "3.29 ms"


def test_errors_stand_beside_their_fields(visit):
    weight, size = visit.field("Weight", visit.job_class(2)), visit.field("Mean size", visit.job_class(3))
    weight.fill("-1")
    size.fill("1,5")
    expect(weight).to_have_accessible_description("weight must be above 0 (at least 1e-30). Use a positive number.")
    expect(size).to_have_attribute("aria-invalid", "true")
    assert visit.settle().headline() == [] == visit.table("results")

    weight.fill("3")
    size.fill("60")
    expect(visit.field("Capacity")).to_have_accessible_description("Too little for this traffic.")
    expect(visit.page.locator(".summary")).to_contain_text("Load 128%")
    visit.page.get_by_role("button", name="Raise the capacity").click()
    expect(visit.page.locator(".summary")).to_contain_text("Load 80%")
    expect(visit.page.locator(".fault")).to_have_count(0)


def test_json_errors_name_their_line(visit):
    visit.tab("JSON")
    area, faults = visit.field("Model as JSON"), visit.page.locator("#json-faults")
    area.fill('{"classes": [')
    expect(faults).to_contain_text("not valid JSON")
    assert visit.settle().headline() == []

    model = two_classes()
    model["classes"][1]["routing"] = {"a/b": 0.5}
    text = json.dumps(model, indent=1)
    area.fill(text)
    visit.button(f"Line {text[: text.index('a/b')].count(chr(10)) + 1}").click()
    assert area.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)") == "0.5"

    area.fill('{"classes": [null]}')
    visit.settle().tab("Form")
    expect(faults).to_contain_text("The form cannot show this yet")
    area.fill(json.dumps(two_classes()))
    visit.settle().tab("Form")
    expect(visit.field("Weight", visit.job_class(2))).to_have_value("4")


def test_the_form_keeps_what_it_does_not_show(visit):
    def model(name, rate):
        classes = [exponential_class(name, rate, 1), exponential_class("b", 0.1, 1, routing={name: 0.5})]
        return {"classes": classes, "batches": [{"rate": 0.01, "counts": {name: 2, "b": 1}}]}

    visit.open_model(model("a", 0.1))
    visit.field("Arrival rate", visit.job_class(1)).fill("0.2")
    # On the way, the name is empty and then the other class's.
    for name in ("", "b", "bulk"):
        visit.field("Name", visit.job_class(1)).fill(name)
    assert visit.model() == model("bulk", 0.2)

    visit.button("Remove class 1").click()
    assert visit.model() == {
        "classes": [exponential_class("b", 0.1, 1, routing={})],
        "batches": [{"rate": 0.01, "counts": {"b": 1}}],
    }
    visit.button("Undo").click()
    assert visit.model() == model("bulk", 0.2)

    visit.button("+ Add a class").click()
    expect(visit.field("Name", visit.job_class(3))).to_be_focused()
    assert len(visit.settle().headline()) == 3


def test_every_size_type_can_be_chosen_and_keeps_the_mean(visit, service):
    visit.tab("Backlog")
    menu, sizes = visit.field("Job sizes", visit.job_class(1)), []
    for index in range(menu.locator("option").count()):
        menu.select_option(index=index)
        sizes.append(visit.page.evaluate("import('/static/state.js').then((m) => m.state.model.classes[0].size)"))
    schema = service.client.get("/openapi.json").json()["components"]["schemas"]["JobClass"]["properties"]["size"]
    assert {size["type"] for size in sizes} == set(schema["discriminator"]["mapping"])

    classes = [{"name": size["type"], "arrival_rate": 1, "size": size} for size in sizes]
    fluid = service.client.post("/v1/fluid", json={"model": {"capacity": 1e7, "classes": classes}, "times": [0]})
    assert [entry["load"] for entry in fluid.json()["classes"]] == pytest.approx([0.02] * len(sizes))

    generator = visit.field("Generator")
    generator.fill("-1e-5, 1e-5\n0, 1")
    expect(generator).to_have_attribute("aria-invalid", "true")
    generator.fill("-1e-5 1e-5\n0 -2e-5")
    expect(visit.job_class(1)).to_contain_text("Mean size: 150 kB")
    expect(visit.page.locator(".summary")).to_contain_text("Load 74%")


def test_every_example_is_answered(visit):
    menu = visit.field("Start from an example")
    visit.tab("Plan")
    for index in range(2, menu.locator("option").count()):
        menu.select_option(index=index)
        assert len(visit.settle().headline()) == len(visit.table("plan")) >= 2
        expect(visit.page.locator(".notice.bad")).to_have_count(0)


def test_the_keyboard_reaches_the_answers_and_every_field_has_a_label(visit):
    keyboard = visit.page.keyboard
    keyboard.press("Tab")
    expect(visit.button("Skip to the answers")).to_be_focused()
    for key in ("Enter", "Tab", "ArrowLeft"):
        keyboard.press(key)
    expect(visit.page.get_by_role("tab", name="Plan", selected=True)).to_be_focused()

    visit.settle().button("+ Add a target").press("Enter")
    expect(visit.field("Class", visit.page.get_by_role("group", name="Target 4"))).to_be_focused()
    controls = visit.page.locator("input, select, textarea")
    assert controls.evaluate_all("all => all.filter((e) => !e.labels.length && !e.ariaLabel).length") == 0
