"""The certificate's fonts. None is taken from the computer unless the job file names it."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import typst
from fontTools.ttLib import TTFont

from autotune.inputs.errors import BadInput

_OWN = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSans-Oblique.ttf")


@dataclass(frozen=True)
class Typefaces:
    fonts: typst.Fonts
    families: list[str]
    """In the order in which they are tried for each letter."""
    letters: frozenset[int]

    def check(self, texts: Iterable[str]) -> None:
        """A letter that no font has would be printed as an empty box."""
        for text in texts:
            for letter in text:
                if ord(letter) not in self.letters and not _is_invisible(letter):
                    name = unicodedata.name(letter, "unnamed")
                    raise BadInput(
                        f"no font has the letter {letter!r} (U+{ord(letter):04X}, {name}) in "
                        f'{text[:60]!r}. Name a font that has it in the job file: font = "FILE.otf"'
                    )


def typefaces(names: Sequence[str], beside: Path, scratch: Path) -> Typefaces:
    """Each name is a file, taken from `beside`, or an installed family. Copies go in `scratch`."""
    own = [Path(matplotlib.get_data_path(), "fonts", "ttf", name) for name in _OWN]
    families: list[str] = []
    folders: list[Path] = []
    for name, files in [*((name, _files(name, beside)) for name in names), ("", own)]:
        folders.append(folder := scratch / str(len(folders)))
        folder.mkdir()
        for index, file in enumerate(files):
            try:
                (folder / f"{index}{file.suffix.lower()}").write_bytes(file.read_bytes())
            except OSError as error:
                raise BadInput(f"the font {file} cannot be read: {error.strerror}.") from None
        if not (found := _fonts([folder]).families()):
            raise BadInput(f"the font {name!r} is not a TrueType or OpenType file.")
        # A collection holds several families, and the one that was asked for comes first.
        families += sorted(found, key=lambda family: family.casefold() != name.casefold())
    fonts = _fonts(folders)
    letters: set[int] = set()
    for face in fonts.fonts():
        with TTFont(face.path, fontNumber=face.index, lazy=True) as font:
            letters.update(font.getBestCmap() or ())
    return Typefaces(fonts, families, frozenset(letters))


def _fonts(folders: Sequence[Path]) -> typst.Fonts:
    paths = [str(folder) for folder in folders]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=paths)


def _files(name: str, beside: Path) -> list[Path]:
    if (path := beside / name).is_file():
        return [path]
    installed = typst.Fonts(include_embedded_fonts=False).fonts()
    files = {face.path for face in installed if face.family.casefold() == name.casefold()}
    if not files:
        raise BadInput(
            f"the font {name!r} is neither a file ({path}) nor an installed font's name."
        )
    return sorted(Path(file) for file in files if file)


def _is_invisible(letter: str) -> bool:
    """Line ends, joiners, marks of direction and the like need no glyph."""
    selects = "VARIATION SELECTOR" in unicodedata.name(letter, "")
    return letter == "\n" or selects or unicodedata.category(letter) == "Cf"
