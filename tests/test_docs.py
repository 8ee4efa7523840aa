"""The docs are current, and their examples work."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import livelens

from stream import load_preset

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def examples(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)
    assert found
    return found


def test_generated_pages_are_current():
    for name, page in runpy.run_path(DOCS / "generate.py")["PAGES"].items():
        assert (DOCS / name).read_text("utf-8") == page(), "run: python docs/generate.py"


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("page", ["usage.md", "microscope.md"])
def test_shell_examples(page):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line in "".join(examples(page, "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["livelens"] and not set(line) & set("|<>*$&"):
            assert livelens(*words[1:]).returncode == 0, line
        else:
            shell = ["bash", "-eo", "pipefail", "-c", line]
            subprocess.run(shell, env=os.environ | {"PATH": path}, check=True)


def test_python_and_preset_examples():
    for code in examples("python.md", "python")[:2]:
        exec(code, {})
    Path("p.toml").write_text(examples("usage.md", "toml")[0])
    assert str(load_preset("p.toml")) == "denoise=strength=1.2,stretch=high=80%"


def test_the_plug_in_example():
    """Laid out as pip installs it, beside a broken plug-in that must do no harm."""
    import tomllib

    project = tomllib.loads(examples("python.md", "toml")[0])["project"]
    ((group, entries),) = project["entry-points"].items()
    Path("solarize.py").write_text("import scipy.ndimage\n" + examples("python.md", "python")[2])
    (record := Path("livelens_solarize-1.0.dist-info")).mkdir()
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        f"[{group}]\nsolarize = {entries['solarize']}\nbad = no:such\n"
    )
    cv2.imwrite("in.png", np.uint8([[10, 140, 200]]))
    result = livelens("process in.png -o out.png -c solarize=60%", env=os.environ)
    assert cv2.imread("out.png", 0).tolist() == [[10, 140, 55]]
    assert "plug-in bad is skipped" in result.stderr
