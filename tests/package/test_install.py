"""The package, installed outside the checkout, with the libraries of this environment."""

import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
from email import message_from_bytes
from pathlib import Path

import pytest

from support import ROOT

pytestmark = pytest.mark.xdist_group("package")

OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
PACKAGES = {
    "nashbed": "nashbed",
    "agents": "nashbed_agents",
    "coordinator": "nashbed_coordinator",
    "deploy": "nashbed_deploy",
    "examples/gallery": "nashbed_gallery",
}
MADE_HERE = shutil.ignore_patterns(
    *(".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "*.egg-info"),
    *("build", "dist", "_build", "runs", "figure.pdf"),
)


def sh(*words, cwd=None):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """What pip can be given, by kind, and the files that they were made from."""
    top = tmp_path_factory.mktemp("package")
    clone = shutil.copytree(ROOT, top / "clone", ignore=MADE_HERE)
    files = files_in(clone)
    git = "git", "-c", "user.name=t", "-c", "user.email=t@example.org"
    for words in ["init"], ["add", "."], ["commit", "--message=t"]:
        sh(*git, *words, cwd=clone)
    sh(sys.executable, "-m", "build", "--no-isolation", "--outdir", top, clone)
    (wheel,), (sdist,) = top.glob("*.whl"), top.glob("*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{clone.as_uri()}"}, files


def test_an_index_accepts_both_files_and_has_no_dead_link(built):
    sources, _ = built
    sh(sys.executable, "-m", "twine", "check", "--strict", sources["wheel"], sources["sdist"])
    with tarfile.open(sources["sdist"]) as sdist:
        top = sdist.getnames()[0]
        metadata = message_from_bytes(sdist.extractfile(f"{top}/PKG-INFO").read())
    assert metadata["Keywords"] and metadata.get_all("Classifier")
    assert "class Algorithm" in metadata.get_payload()
    assert re.findall(r"\]\((?!https?:)[^)]*\)", metadata.get_payload()) == []


def test_the_sdist_holds_what_its_tests_and_docs_need(built):
    sources, files = built
    with tarfile.open(sources["sdist"]) as sdist:
        packed = {Path(*Path(name).parts[1:]) for name in sdist.getnames()}
    assert {path for path in files - packed if not path.parts[0].startswith(".git")} == set()


@pytest.mark.parametrize(
    ("source", "entry"), [("wheel", "event-triggered"), ("sdist", "switching"), ("git", "markets")]
)
def test_it_runs_beside_a_users_own_agents_py(tmp_path, built, source, entry):
    (sources, files), home, work = built, tmp_path / "venv", tmp_path / "work"
    venv.create(home)
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    python, nashbed = home / "bin" / "python", home / "bin" / "nashbed"
    # A plain path: unlike a site folder, it does not bring the editable install along.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    sh(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", sources[source])
    for folder, package in PACKAGES.items():
        shipped = {path.relative_to(folder) for path in files if path.is_relative_to(folder)}
        assert {path for path in shipped if path.suffix != ".png"} <= files_in(site / package)

    work.mkdir()
    (work / "agents.py").write_text("raise SystemExit('this is the user\\'s own file')")
    said = sh(nashbed, "run", "--out=paper", "--set=runtime.deadline=30", cwd=work)
    assert said.split()[:2] == ["verdict", "converged"]
    where = sh(python, "-c", "import nashbed_agents as a; print(a.__file__)", cwd=work)
    assert where.startswith(str(site))
    sh(nashbed, "report", "paper", cwd=work)
    assert "<img" in (work / "paper" / "report.html").read_text()
    sh(nashbed, "init", "entry", "--from", entry, cwd=work)
    sh(python, "figure.py", cwd=work / "entry")
    assert (work / "entry" / "figure.pdf").read_bytes().startswith(b"%PDF")
