"""A small tree of categories, and a helper that writes it to a file."""


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "topics"
    path.write_bytes(text.encode(encoding))
    return path
