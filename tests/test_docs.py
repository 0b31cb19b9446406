"""The manual's examples run, and its links lead somewhere. `make docs` runs the tutorials."""

import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
GUIDES = [page for page in PAGES if page.parent.name != "tutorials"]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(examples, GUIDES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), namespace)
    assert "omadre" in namespace


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor


def test_the_bias_workflow_beats_the_forecast_that_it_corrects(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["bias_correction.py", "--quick"])
    runpy.run_path(str(ROOT / "workflows" / "bias_correction.py"), run_name="__main__")
    issued, corrected = re.search(r"east +(\S+) +(\S+)", capsys.readouterr().out).groups()
    assert float(corrected) < 0.3 * float(issued)


def test_the_anomaly_workflow_flags_the_faults_and_little_else(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["anomalies.py", "--quick"])
    runpy.run_path(str(ROOT / "workflows" / "anomalies.py"), run_name="__main__")
    summary, *faults = capsys.readouterr().out.splitlines()
    assert int(summary.split()[0]) < 15
    assert [line.split()[-1] for line in faults] == ["flagged"] * 3
