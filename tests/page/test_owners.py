"""Nothing that the browser keeps for one owner shows for another, and nobody's own typing is lost."""

import pytest
from playwright.sync_api import expect

from tests.page.steps import button, drop, tick

TABLE = b"secret_dose,gloss,waste\n1,2,3\n2,4,1\n3,5,7\n"


@pytest.fixture(scope="module")
def guarded(deployment, service):
    api = deployment.start("api", auth="required")
    keys = [deployment.run("keys", "create", owner).stdout.strip() for owner in ("ada", "ben", "ada")]
    api.wait_for("listening")
    return api, *keys


def enter(page, key, remember=False):
    page.get_by_label("Key", exact=True).fill(key)
    page.get_by_label("Remember it").set_checked(remember)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)


def switch(page, key):
    button(page, "API key").click()
    button(page, "Forget key").click()
    expect(page.get_by_role("dialog")).to_contain_text("needs an API key")
    enter(page, key)


def type_secrets(page):
    expect(button(page, "Run")).to_be_visible()
    drop(page, "secret.csv", TABLE)
    page.get_by_label("limit formula").fill("gloss >= secret_dose")
    page.get_by_label("Job name").fill("secret plan")


def expect_no_secret(page):
    expect(button(page, "Run")).to_be_visible()
    tick(page, "Measured data")
    page.get_by_text("Drafts", exact=True).click()
    expect(button(page, "Undo")).to_be_disabled()
    typed = page.locator("input, textarea").evaluate_all("all => all.map(each => each.value).join()")
    assert "secret" not in page.content() + typed


def test_another_owner_sees_no_form_draft_or_search_and_the_first_gets_them_back(page, guarded):
    api, ada, ben, adas_other = guarded
    page.goto(api.url)
    enter(page, ada)
    type_secrets(page)
    page.get_by_role("link", name="Jobs").click()
    page.goto(f"{api.url}/#/jobs?q=secret")
    switch(page, ben)
    expect(page).to_have_url(f"{api.url}/#/jobs")
    page.get_by_role("link", name="New job").first.click()
    expect_no_secret(page)
    page.reload()
    expect_no_secret(page)

    switch(page, adas_other)
    expect(page.get_by_label("limit formula")).to_have_value("gloss >= secret_dose")
    expect(page.locator(".summary")).to_contain_text("secret.csv")


def test_a_form_is_never_sent_under_a_key_that_changed_beneath_it(page, guarded):
    api, ada, ben, _ = guarded
    page.goto(api.url)
    enter(page, ada)
    type_secrets(page)
    expect(page.locator(".verdict")).to_have_text("No mistakes found")
    page.evaluate("sessionStorage.setItem('mmdn.key', 'revoked')")
    button(page, "Run").click()
    enter(page, ben)
    expect(page.get_by_label("Job name")).to_have_value("")
    expect_no_secret(page)
    assert api.client.get("/v1/jobs", headers={"Authorization": f"Bearer {ben}"}).json()["items"] == []
