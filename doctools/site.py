"""MkDocs hooks. They add the pages at the repository's root to the site, and refuse a site that needs the network."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_FROM_ROOT = {"README.md": "index.md", "BUILD.md": "BUILD.md"}
_REMOTE = re.compile(r"""(?:\bsrc=|<link[^>]*\bhref=|url\(|@import )["']?(?:https?:)?//[^"')>\s]*""")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, place in _FROM_ROOT.items():
        text = (_ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, place, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for name, place in _FROM_ROOT.items():
        markdown = markdown.replace(f"](../../{name}", f"](../{place}")
    return markdown


def on_post_build(config: MkDocsConfig) -> None:
    for path in Path(config.site_dir).rglob("*"):
        if path.suffix in (".html", ".css") and (remote := _REMOTE.search(path.read_text(encoding="utf-8"))):
            raise PluginError(f"{path} loads from the network: {remote[0]}")
