"""Fixtures for pages in Chromium."""

import os
import shutil

import pytest

import aodix
from aodix import Project
from tests.helpers.songs import need


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = need(
        os.environ.get("AODIX_BROWSER") or next(filter(None, map(shutil.which, names)), None), "Chromium"
    )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a project's page, and afterwards fails on any console error, or request for more than its audio."""
    contexts, complaints = [], []

    def visit(what, **options):
        path = what
        if isinstance(what, Project):
            path = tmp_path / "song.html"
            path.write_bytes(aodix.export_page(what).data)
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on(
            "request",
            lambda r: is_local(r) or complaints.append(r.url),
        )
        page.goto(path.as_uri())
        settle(page)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert complaints == []


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def is_local(request):
    own_file = request.url.startswith("file:") and request.resource_type in ("document", "media")
    return own_file or request.url.startswith(("data:", "blob:"))
