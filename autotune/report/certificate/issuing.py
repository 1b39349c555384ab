"""Writing the certificates' files: all or none, and never over another."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from autotune.inputs.errors import BadInput
from autotune.report.certificate import archive, dcc, fonts, pdf
from autotune.report.certificate.content import Certificate

_ENDINGS = (".pdf", ".xml", ".gtc.json")
# What Windows, macOS or Linux would refuse in a file's name, or take for a folder or a device.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*%]|^[. ]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def issue(
    certificates: Sequence[Certificate],
    efficiencies: archive.Efficiencies,
    folder: Path,
    job_folder: Path,
) -> list[Path]:
    """Returns the files that it wrote."""
    stems = _stems([each.mount for each in certificates])
    paths = [folder / (stem + ending) for stem in stems for ending in _ENDINGS]
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise BadInput(
            f"{taken[0]} already exists, and nothing issued is overwritten. Give another --out. "
            "To correct a certificate, give the job file a new number and `replaces`."
        )
    contents: list[bytes] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        typefaces = fonts.typefaces(certificates[0].job.font, job_folder, Path(scratch))
        for it in certificates:
            contents += pdf.render(it, typefaces), dcc.render(it), archive.render(it, efficiencies)
    _write(folder, dict(zip(paths, contents, strict=True)))
    return paths


def _stems(mounts: Sequence[str]) -> list[str]:
    """Each mount's name, with what is unsafe written as in a URL: `A/1` is `A%2F1`."""
    stems: dict[str, str] = {}
    for mount in mounts:
        stem = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", mount)
        stem = f"%{ord(stem[0]):02X}{stem[1:]}" if _DEVICE.match(stem) else stem or "%"
        # Some disks do not tell M1 from m1.
        while (key := unicodedata.normalize("NFC", stem).casefold()) in stems:
            stem += "%"
        stems[key] = stem
    return list(stems.values())


def _write(folder: Path, contents: Mapping[Path, bytes]) -> None:
    begun = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                begun.append(path)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
    except BaseException as error:
        for path in begun:
            path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise BadInput(f"nothing was issued into {folder}: {error.strerror}.") from None
        raise
