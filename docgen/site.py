"""MkDocs hooks, which let the same Markdown files serve the site and a code host."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_ROOT = Path(__file__).resolve().parents[1]
_DOCS = _ROOT / "docs"
# Files in the repository's root, and the pages that show them.
_SHOWN_AS = {
    _ROOT / "CONTRIBUTING.md": _DOCS / "project/contributing.md",
    _ROOT / "CHANGELOG.md": _DOCS / "project/changelog.md",
}
_CODE_OR_LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\[(?P<text>[^]]*)\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)",
    re.DOTALL | re.MULTILINE,
)
_OUTSIDE_RESOURCE = re.compile(r"""<(?:\w+ [^>]*\bsrc|link [^>]*\bhref)=["']((?:https?:)?//[^"']+)""")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages that live in the repository's root."""
    for source, shown in _SHOWN_AS.items():
        files.append(File.generated(config, shown.relative_to(_DOCS).as_posix(), abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point each link at the site's copy of its file. A link to a source file becomes plain text."""
    source = Path(str(page.file.abs_src_path))
    folder = (_DOCS / page.file.src_uri).parent

    def relink(found: re.Match[str]) -> str:
        if not found["path"]:
            return found[0]
        target = (source.parent / found["path"]).resolve()
        if not target.exists():  # Left for MkDocs to report.
            return found[0]
        target = _DOCS / "index.md" if target == _ROOT / "README.md" else _SHOWN_AS.get(target, target)
        if not target.is_relative_to(_DOCS):
            return found["text"]
        return f"[{found['text']}]({Path(os.path.relpath(target, folder)).as_posix()}{found['anchor'] or ''})"

    return _CODE_OR_LINK.sub(lambda found: _without_escaped_bars(relink(found)), markdown)


def on_post_page(output: str, page: Page, config: MkDocsConfig) -> str:
    """Refuse a page that would load a font, a script or an image from another host."""
    if outside := _OUTSIDE_RESOURCE.search(output):
        raise PluginError(f"{page.file.src_uri} loads {outside[1]}; commit a copy instead")
    return output


def _without_escaped_bars(text: str) -> str:
    """A code host needs a bar in a table cell to be escaped, but MkDocs would show the backslash."""
    is_code_span = text.startswith("`") and not text.startswith("```")
    return text.replace(r"\|", "|") if is_code_span else text
