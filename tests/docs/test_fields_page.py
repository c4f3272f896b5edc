from tests.docs import fields_page


def test_every_field_is_documented_and_the_page_is_current():
    current = fields_page.PAGE.read_text(encoding="utf-8")
    assert current == fields_page.page(), "python -m tests.docs.fields_page"
