"""Lets MkDocs build the site from pages that are written to be read in the repository."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
TOP_PAGES = {
    ROOT / "README.md": "index.md",
    ROOT / "CHANGELOG.md": "changelog.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
}
LINK_TARGET = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages and linked files that lie outside docs/, and give every page a place in the navigation."""
    for path, name in TOP_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    pages = files.documentation_pages()
    for page in pages:
        _relink(page, files, config)
    if unlisted := sorted({page.src_uri for page in pages} - _listed(config.nav)):
        config["nav"].append({"More": unlisted})
    return files


def _relink(page: File, files: Files, config: MkDocsConfig) -> None:
    folder = Path(str(page.abs_src_path)).parent

    def address(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        if target in TOP_PAGES:
            return TOP_PAGES[target]
        if target.is_relative_to(DOCS):
            return target.relative_to(DOCS).as_posix()
        if not (target.exists() and target.is_relative_to(ROOT)):
            return link[0]  # MkDocs reports it as broken
        return _add_source(target, files, config)

    page.content_string = LINK_TARGET.sub(address, page.content_string)


def _add_source(path: Path, files: Files, config: MkDocsConfig) -> str:
    """Add a file or a folder's files to the site as plain text, which a browser shows, and return the address."""
    name = f"source/{path.relative_to(ROOT).as_posix()}.txt"
    if name not in files.src_uris:
        if path.is_dir():
            parts = [f"==> {part.name} <==\n{part.read_text('utf-8')}" for part in sorted(path.glob("*.*"))]
            files.append(File.generated(config, name, content="\n".join(parts)))
        else:
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return name


def _listed(entry: object) -> set[str]:
    if isinstance(entry, dict):
        return _listed(list(entry.values()))
    if isinstance(entry, list):
        return {name for inner in entry for name in _listed(inner)}
    return {str(entry)}
