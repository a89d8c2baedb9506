import re

import pytest

from bayeslife.cli import main


@pytest.fixture
def report(tmp_path, monkeypatch):
    def report(rows, options):
        monkeypatch.chdir(tmp_path)
        rows.to_csv("x.csv", index=False)
        with pytest.raises(SystemExit) as ending:
            main(f"fit x.csv --method ml --report x.html {options}".split())
        assert not ending.value.code
        page = (tmp_path / "x.html").read_text("utf-8").partition("<body>")[2]
        return " ".join(re.sub(r"<[^>]*>", " ", page).split())

    return report
