"""Makes the README into the page of a package index. All other metadata is in pyproject.toml."""

import re
from pathlib import Path

from setuptools import setup

readme = Path(__file__).with_name("README.md").read_text(encoding="utf-8")
# An index has none of the repository's files, so what points to them would be dead there.
readme = re.sub(r"<!-- repository only -->.*?<!-- end -->\n", "", readme, flags=re.DOTALL)
readme = re.sub(r"(?<!!)\[([^\]]+)\]\((?!https?:)[^)]+\)", r"\1", readme)
setup(long_description=readme, long_description_content_type="text/markdown")
