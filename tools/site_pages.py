"""MkDocs hooks: the README as the home page, and a page for each example that is linked."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"\]\((?:\.\./)?(examples/[\w/]+\.py)\)")


def on_files(files, config):
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    texts = [readme, *(file.content_string for file in files.documentation_pages())]
    files.append(File.generated(config, "index.md", content=readme))
    for path in sorted({path for text in texts for path in EXAMPLE.findall(text)}):
        page = f"# {path}\n\n```python\n{(ROOT / path).read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"{path}.md", content=page))
    return files


def on_page_markdown(markdown, **_):
    return EXAMPLE.sub(r"](\1.md)", markdown)
