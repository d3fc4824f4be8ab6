"""Write the generated pages of docs/reference. Run it as `make reference` or `python -m docgen`."""

from .reference import FOLDER, PAGES, render

for name in PAGES:
    (FOLDER / name).write_text(render(name), encoding="utf-8")
