"""Issuing a certificate, and reading it back."""

import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pypdf
import tomli_w
from GTC import persistence

from autotune.cli.certify import certify

DOCS = (Path(__file__).parents[3] / "docs" / "certificate.md").read_text("utf-8")
LEAST_JOB = re.search(r"```toml\n(.*?)```", DOCS, re.DOTALL)[1]


class Issued:
    """One mount's three files, read back as a customer would."""

    def __init__(self, folder, stem="M1"):
        self.folder, self.xml_path = folder, folder / f"{stem}.xml"
        pages = pypdf.PdfReader(folder / f"{stem}.pdf").pages
        self.pages = [" ".join(page.extract_text().split()) for page in pages]
        self.text = " ".join(self.pages)
        self.xml = ElementTree.parse(self.xml_path)
        archive = persistence.loads_json((folder / f"{stem}.gtc.json").read_text())
        self.numbers = {name: archive[name] for name in list(archive.keys())}

    def all(self, path):
        path = "/".join(f"{{*}}{step}" for step in path.split("/"))
        return [each.text for each in self.xml.iterfind(f".//{path}")]

    def says(self, words):
        """Whether both documents do."""
        return words in self.text and any(words in text for text in self.xml.getroot().itertext())


def issue(run, folder, stem="M1", **keys):
    job = tomllib.loads(LEAST_JOB)
    for key, value in keys.items():
        job[key] = job.get(key, {}) | value if isinstance(value, dict) else value
    (folder / "job.toml").write_text(tomli_w.dumps(job), "utf-8")
    certify(run, folder / "job.toml", folder / "out")
    return Issued(folder / "out", stem)
