from datetime import timedelta

import pytest

from tests.data_lake.providers.services import TOKEN, Answer


def test_a_revision_makes_a_version_and_a_mere_refetch_does_not(project, server):
    project.run(f"""
        [datasets.prices]
        kind = "price"
        provider = "entsoe"
        markets = ["DK1"]
        start = 2025-06-09
        end = 2025-06-10
        url = "{server.url}"
    """)
    mean = "SELECT avg(price_per_mwh) FROM clean.price"
    first = project.value(mean)

    server.today += timedelta(days=1)
    project.run()
    assert len(server.asked) == 2
    assert project.value("SELECT count(*) FROM meta.versions") == 1

    server.today += timedelta(days=1)
    server.faults = [Answer(400, TOKEN.encode())]
    assert "HTTP 400" in project.refusal()
    assert project.value(mean) == first

    server.revision = 2
    project.run()
    assert project.value("SELECT count(*) FROM clean.price") == 48
    assert project.value(mean) == pytest.approx(first + 2)
    assert not any(
        TOKEN.encode() in path.read_bytes() for path in project.folder.rglob("*") if path.is_file()
    )
