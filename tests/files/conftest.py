from collections import defaultdict
from types import SimpleNamespace

import pytest

from steadysim._files import FileOptions, lines, open_table, text


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, a path or a DataFrame to the end, and gathers what came out."""

    def read(source, *targets, **options):
        if isinstance(source, str | bytes):
            content = source.encode() if isinstance(source, str) else source
            source = tmp_path / "data"
            source.write_bytes(content)
        groups = defaultdict(lambda: defaultdict(list))
        weights = defaultdict(list)
        with open_table(source, targets or None, FileOptions(**options)) as table:
            for group, chunks in table:
                for name, chunk in chunks.items():
                    groups[group][name] += chunk.values.tolist()
                    if chunk.weights is not None:
                        weights[group] += chunk.weights.tolist()
        first = next(iter(table.outputs))
        by = {group: outputs[first] for group, outputs in groups.items()}
        notes = " ".join(table.notes)
        return SimpleNamespace(
            table=table, groups=groups, by=by, values=by.get(None), weights=weights, notes=notes
        )

    return read


@pytest.fixture(params=["by line", "in bulk"])
def small_pages(request, monkeypatch):
    """Makes a small file span many pages, for each of the two ways to read one."""
    monkeypatch.setattr(lines, "PAGE_BYTES", 512)
    monkeypatch.setattr(text, "_HEAD_BYTES", 0)
    monkeypatch.setattr(text, "_LONGEST_HEAD", 1000)
    monkeypatch.setattr(text, "BULK_BYTES", 1 if request.param == "in bulk" else 1 << 30)
