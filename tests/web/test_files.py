from pathlib import Path

from playwright.sync_api import expect

LOG = Path(__file__).parents[2] / "examples" / "access.log"


def test_a_cdf_dropped_on_a_class_becomes_its_sizes(visit):
    visit.drop("sizes.txt", "0 0\n100000 0.5\n300000 1\n", onto=visit.job_class(1))
    dialog = visit.page.get_by_role("dialog")
    expect(dialog).to_contain_text("125 kB")
    visit.field("Between points", dialog).select_option("Steps")
    expect(dialog).to_contain_text("200 kB")
    visit.button("Use these sizes").click()

    first = visit.model()["classes"][0]
    assert (first["weight"], first["size"]["type"], first["size"]["interpolation"]) == (8, "empirical", "step")
    expect(visit.job_class(1)).to_contain_text("Mean size: 200 kB")


def test_a_log_becomes_a_model(visit):
    visit.tab("Plan")
    with visit.page.expect_file_chooser() as chooser:
        visit.button("Open a file…").click()
    chooser.value.set_files(LOG)
    expect(visit.page.get_by_role("dialog")).to_contain_text("4,712 jobs")

    column = visit.field("Classes by column")
    column.fill("folder")
    expect(column).to_have_attribute("aria-invalid", "true")
    expect(visit.button("Use this model")).to_be_disabled()
    column.fill("directory")
    visit.button("Use this model").click()
    expect(visit.page.locator(".summary dt")).to_have_text(["/docs", "/video"])
    expect(visit.page.locator(".summary")).to_contain_text("Load 50%")


def test_a_bad_file_is_refused_by_line_and_changes_nothing(visit):
    before = visit.model()
    visit.drop("jobs.csv", "time,bytes\n0,100\n1,200\n2,lots\n3,100\n4,300\n")
    dialog = visit.page.get_by_role("dialog")
    expect(dialog.locator(".notice.bad")).to_contain_text("ine 4")
    dialog.get_by_text("If the file is misread").click()
    visit.field("Skip rows that cannot be read").check()
    expect(dialog).to_contain_text("1 row left out")
    visit.page.keyboard.press("Escape")
    assert visit.model() == before
