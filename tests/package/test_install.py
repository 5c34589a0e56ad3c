"""nashbed installed outside the checkout. Its dependencies are borrowed from this environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from support import ROOT, write_scenario

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def sh(*words, cwd=None):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_beside_a_users_own_agents_py(tmp_path, source):
    clone, home, work = tmp_path / "clone", tmp_path / "venv", tmp_path / "work"
    for name in ("nashbed", "agents", "coordinator", "deploy"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, clone)
    shipped = {path.relative_to(clone) for path in clone.glob("*/**/*") if path.is_file()}
    (clone / "examples" / "gallery").mkdir(parents=True)
    venv.create(home)
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    # A plain path: unlike a site folder, it does not bring the editable install along.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if source == "wheel":
        sh(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, clone)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        sh("git", "init", "--quiet", cwd=clone)
        sh("git", "add", ".", cwd=clone)
        sh(
            "git",
            "-c",
            "user.name=t",
            "-c",
            "user.email=t@example.org",
            "commit",
            "-qm",
            "t",
            cwd=clone,
        )
        requirement = f"git+{clone.as_uri()}"
    sh(home / "bin" / "python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", requirement)
    shutil.rmtree(clone)
    for path in shipped:
        top = "nashbed" if path.parts[0] == "nashbed" else f"nashbed_{path.parts[0]}"
        assert site.joinpath(top, *path.parts[1:]).exists()

    work.mkdir()
    (work / "agents.py").write_text("raise SystemExit('this is the user\\'s own file')")
    small = write_scenario(work, attacker=[{"id": 9, "script": "noise", "to": [1]}])
    scenario = [] if source == "wheel" else [small]
    assert sh(home / "bin" / "nashbed", "run", *scenario, cwd=work).split()[:2] == [
        "verdict",
        "converged",
    ]
    where = sh(
        home / "bin" / "python", "-c", "import nashbed_agents as a; print(a.__file__)", cwd=work
    )
    assert where.startswith(str(site))
