"""What leaves the page: links, commands and CSV files. Class names stay text in all of them, and in charts."""

from playwright.sync_api import expect

from tests.web.visit import CHART_TABS, exponential_class, run_in_shell, two_classes

MARKUP = "<b>x</b>%{y}&lt;$a$"
NAMES = [
    MARKUP,
    '<img src=x onerror="throw 1">',
    "it's $(touch marker) `touch marker` \\",
    '=1+1,"é"\u202e',
    "__proto__",
    "007",
]
NAMED = {"classes": [exponential_class(name, 0.1, 1, weight) for weight, name in enumerate(NAMES, 1)]}


def test_a_link_restores_the_model_the_view_and_the_targets(visit, open_page):
    visit.field("Name", visit.job_class(1)).fill("Pages ✓")
    visit.tab("Plan").field("Target", visit.page.get_by_role("group", name="Target 1")).fill("4")
    link = visit.copied(visit.settle().button("Copy link"))

    other = open_page(link).settle()
    assert other.model() == visit.model()
    assert other.table("plan") == visit.table("plan")
    assert other.table("plan")[0][::3] == ["Pages ✓", "4 ms"]
    expect(visit.page).to_have_url(link)

    other.page.goto(link[:-20])
    expect(other.page.locator("#toast")).to_contain_text("damaged")


def test_names_stay_text_on_the_page_and_in_charts(visit):
    visit.open_model(NAMED)
    assert [row[0] for row in visit.table("results")[:-1]] == NAMES
    for tab in ["Plan", *CHART_TABS]:
        visit.tab(tab)
    expect(visit.page.locator("main :is(img, b)")).to_have_count(0)
    assert visit.view("backlog").locator(".legend li").all_text_contents() == NAMES
    assert visit.view("joint").locator(".xtitle").text_content() == f"{MARKUP}: jobs present"

    visit.field("__proto__", visit.view("backlog")).fill("7")
    assert visit.settle().traces("backlog")[0][4]["y"][0] == 7
    chart = visit.view("backlog").locator(".js-plotly-plot")
    chart.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 20}])")
    expect(chart.locator(".hovertext .line").first).to_have_text(MARKUP)


def test_names_stay_text_in_commands_and_csv(visit, tmp_path):
    visit.open_model(NAMED)
    command = visit.curl("results")
    assert "\u202e" not in command
    assert [entry["name"] for entry in run_in_shell(command, tmp_path)["classes"]] == NAMES
    assert not (tmp_path / "marker").exists()

    guarded = [f"'{name}" if name[0] in "=0" else name for name in NAMES]
    assert [row["class"] for row in visit.csv("results")] == [*guarded, ""]


def test_a_command_too_long_for_one_argument_still_runs(visit, tmp_path):
    points = 8000
    cdf = [(k + 1) / points for k in range(points)]
    model = two_classes("$(touch marker)")
    model["classes"][0]["size"] = {"type": "empirical", "values": [x / 3 for x in cdf], "cdf": cdf}
    model["classes"][0]["size"]["interpolation"] = "linear"
    command = visit.tab("Backlog").open_model(model).curl("backlog")
    assert len(command) > 128 * 1024
    assert run_in_shell(command, tmp_path)["classes"][0]["name"] == "$(touch marker)"


def test_without_a_clipboard_the_text_is_shown(visit):
    visit.page.evaluate("delete Navigator.prototype.clipboard")
    visit.button("Copy as curl", visit.view("results")).click()
    assert visit.field("Text to copy").input_value().startswith(f"curl -sS '{visit.origin}/v1/analyze'")
