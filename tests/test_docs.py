"""The commands, device files and Python that the docs show, run as written."""

import dataclasses
import inspect
import re
import shlex
import sys

import httpx
import pytest

import wavetwin
import wavetwin_services
from support.paths import EXAMPLES, ROOT
from support.processes import eventually, free_port, is_open, run

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))}
TUTORIALS = TUTORIAL, MOORING_TUTORIAL, REHEARSAL = "tutorial.md", "mooring-tutorial.md", "rehearsal.md"
PUBLIC = {name: getattr(package, name) for package in (wavetwin, wavetwin_services) for name in package.__all__}


def fences(text):
    """The language and the content of each fenced block."""
    return re.findall(r"(?s)```(\w+)\n(.*?)```", text)


def blocks(page, language):
    return [block for found, block in fences(PAGES[page].read_text()) if found == language]


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("wavetwin")]


def serve(processes, words, port, mqtt_port, folder):
    service = processes.start(*words, "--port", port, "--mqtt-port", mqtt_port, cwd=folder)
    eventually(lambda: "Serving" in service.output, 240)
    return service


def assert_shows(output, shown, *, exact):
    """`...` stands for lines left out. Unless `exact`, numbers may differ, as a simulation's do between machines."""
    if not exact:
        output, shown = (re.sub(r"\d+", "0", text) for text in (output, shown))
    for part in shown.split("...\n"):
        assert part.strip() in output


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page == "README.md" else pytest.mark.slow)
        for page in PAGES
        if commands(page) and page not in TUTORIALS
    ],
)
def test_its_commands_work_in_the_order_shown(page, processes, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    mqtt_port = free_port()  # the usual ports may be taken
    for line in commands(page):
        words = shlex.split(line.replace(":1883", f":{mqtt_port}"), comments=True)
        if words[-1] == "&":
            serve(processes, words[:-1], free_port(), mqtt_port, tmp_path)
        else:
            assert "Warning" not in run(*words, cwd=tmp_path).stdout
    assert len(list(tmp_path.iterdir())) > 1


def follow(tutorial, toml_file, processes, tmp_path):
    """Each TOML block is added to `toml_file`, and a text block is the output of the command before it.

    Returns the URLs that it fetches and the pager, if there is one. The service is still running.
    """
    port, mqtt_port, pager_port, pager = free_port(), free_port(), free_port(), None
    text = PAGES[tutorial].read_text().replace(":8080", f":{port}").replace(":1883", f":{mqtt_port}")
    text = text.replace("8099", str(pager_port))
    steps = fences(re.sub(r"--speed \d+", "--speed 0", text))
    for (language, block), (next_language, next_block) in zip(steps, [*steps[1:], ("", "")], strict=True):
        shown = next_block if next_language == "text" else ""
        if language == "toml":
            with (tmp_path / toml_file).open("a") as file:
                file.write(block)
        elif "serve_forever" in block:
            pager = processes.start(sys.executable, "-c", block)
            eventually(lambda: is_open(pager_port))
        elif language == "python":
            run(sys.executable, "-c", block, cwd=tmp_path)
        elif block.startswith("wavetwin serve"):
            assert_shows(serve(processes, shlex.split(block), port, mqtt_port, tmp_path).output, shown, exact=True)
        elif pager and block.startswith("wavetwin-edge"):
            run(*shlex.split(block), cwd=tmp_path)
        elif block.startswith("wavetwin"):
            for line in block.splitlines():
                result = run(*shlex.split(line), status=2 if "is missing" in shown else 0, cwd=tmp_path)
                assert "warning:" not in (result.stdout + result.stderr).lower()
            exact = tutorial == TUTORIAL and "trial/" not in block  # a panel method's results differ too
            assert_shows(result.stdout + result.stderr, shown, exact=exact)
    return re.findall(r"(?m)^curl (\S+)$", text), pager


@pytest.mark.slow
def test_the_tutorial_leads_from_a_blank_file_to_an_alarm_that_can_be_acknowledged(processes, tmp_path):
    (url,), _ = follow(TUTORIAL, "jetty.toml", processes, tmp_path)
    assert (tmp_path / "tension.png").exists()
    with httpx.Client(timeout=30, trust_env=False) as http:

        def critical_alarms():
            return {alarm["kind"]: alarm for alarm in http.get(url).json() if alarm["priority"] == "critical"}

        eventually(lambda: {"wire_slack", "wire_snap", "wire_overload"} <= critical_alarms().keys())
        slack = critical_alarms()["wire_slack"]
        assert (slack["device"], slack["state"], slack["source"]) == ("jetty", "unacknowledged", "estimated")
        http.post(f"{url}/{slack['id']}/ack", json={}).raise_for_status()
        assert critical_alarms()["wire_slack"]["state"] == "acknowledged"


@pytest.mark.slow
def test_the_mooring_tutorial_leads_from_a_capytaine_run_to_an_alarm_that_names_the_parted_chain(processes, tmp_path):
    (url,), _ = follow(MOORING_TUTORIAL, "barge.toml", processes, tmp_path)
    assert (tmp_path / "fit.png").exists()
    with httpx.Client(timeout=30, trust_env=False) as http:
        (alarm,) = eventually(lambda: [each for each in http.get(url).json() if each["kind"] == "wire_parted"])
    assert (alarm["device"], alarm["priority"], alarm["latched"]) == ("barge", "critical", True)
    assert alarm["message"].startswith("North east has parted.")


@pytest.mark.slow
def test_the_rehearsal_ends_in_the_page_that_it_shows_and_in_no_false_one(processes, tmp_path):
    _, pager = follow(REHEARSAL, "site.toml", processes, tmp_path)
    eventually(lambda: blocks(REHEARSAL, "text")[-1].removesuffix("...\n") in pager.output)
    paged = {kind for title in re.findall(r"(?m)^CRITICAL float: (.*)", pager.output) for kind in title.split(", ")}
    assert paged - {"link silent", "wire slack"} == {"wire parted"}


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks("python.md", "python")), {})
    assert "wire_slack" in capsys.readouterr().out


def call_form(name, function):
    """The signature as the reference writes it, without types."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_python_reference_has_each_public_name_with_its_fields_and_signatures(name):
    (section,) = re.findall(rf"(?ms)^### `{name}`(.*?)(?=^#|\Z)", PAGES["python.md"].read_text())
    public = PUBLIC[name]
    if dataclasses.is_dataclass(public):
        assert [field.name for field in dataclasses.fields(public) if f"`{field.name}`" not in section] == []
    elif inspect.isfunction(public) or public is wavetwin.Twin:
        assert call_form(name, public) in section
    for shown, method in re.findall(r"(?m)^\| `((\w+)\(.*?\))`", section):
        assert shown == call_form(method, getattr(public, method))


@pytest.mark.parametrize("page", PAGES)
def test_its_links_lead_somewhere_and_its_figures_are_filled_in(page):
    text = PAGES[page].read_text()
    assert "-->\n<!-- end" not in text
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = PAGES[page].parent / (file or page)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor
