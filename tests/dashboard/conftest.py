import pytest

from support.dashboard import Dashboard
from support.parts import need_module, need_program


@pytest.fixture(scope="package")
def recording(tmp_path_factory):
    """What the browser's microphone hears each time that it is opened. Tests write it first."""
    return tmp_path_factory.mktemp("microphone") / "sound.wav"


@pytest.fixture(scope="package")
def browser(recording):
    chromium = need_program("chromium", "chromium-browser", "google-chrome")
    api = need_module("playwright.sync_api")
    api.expect.set_options(timeout=120_000)  # the first correction may have to compile
    with api.sync_playwright() as playwright:
        flags = ["--disable-gpu", "--no-proxy-server", "--use-fake-device-for-media-stream"]
        flags.append(f"--use-file-for-fake-audio-capture={recording}%noloop")
        flags.append("--ignore-certificate-errors")  # the tests' own; Playwright's option misses downloads
        with playwright.chromium.launch(executable_path=chromium, args=flags) as browser:
            yield browser


@pytest.fixture(scope="package")
def window(browser):
    """One for all tests, since a window costs as much again as a tab."""
    with browser.new_context(viewport={"width": 1180, "height": 820}, has_touch=True) as context:
        context.new_page()  # keeps it open between them
        yield context


@pytest.fixture
def page(window):
    """A tab in which any script error, or breach of the security policy, fails the test."""
    faults = []
    with window.new_page() as page:
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
    window.clear_permissions()
    window.clear_cookies()
    assert not faults


@pytest.fixture
def stream(still_stream):
    """A phrase stays open until the test ends it, however slow the browser is."""
    return still_stream


@pytest.fixture
def dashboard(page, daemon, stream):
    return Dashboard(page, daemon, stream)
