"""The deployment id, and copies of a collector."""

import copy
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from results import result


def test_the_id_lasts_across_restarts_and_is_random(run, service, tmp_path):
    for _ in range(2):
        run("collector.record(result())")
    run("collector.record(result())", FORGE_TELEMETRY_STATE_DIR=str(tmp_path / "other"))
    first, second, elsewhere = (record["deployment_id"] for record in service.records)
    assert first == second != elsewhere
    (kept,) = (tmp_path / "state/forge-telemetry").iterdir()
    assert (kept.read_text().strip(), kept.stat().st_mode & 0o777) == (first, 0o600)


@pytest.mark.parametrize("off", [{"upload": False}, {"enabled": False}, {"endpoint": None}])
def test_no_id_is_made_or_stored_while_upload_is_off(off, uploading, tmp_path):
    collector = uploading(**off)
    collector.record(result())
    assert collector.deployment_id is None
    assert all("deployment_id" not in record.to_dict() for record in collector.buffer)
    assert list(tmp_path.iterdir()) == []


def test_collectors_that_start_together_agree(uploading):
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: uploading().deployment_id, range(32)))) == 1


@pytest.mark.parametrize("damage", [b"", b"marker-host", b"\xff" * 100])
def test_a_damaged_id_is_replaced(damage, uploading, tmp_path):
    (tmp_path / "deployment-id").write_bytes(damage)
    made = uploading(state_dir=tmp_path).deployment_id
    assert re.fullmatch("[0-9a-f]{64}", made)
    assert uploading(state_dir=tmp_path).deployment_id == made


def test_where_it_cannot_be_kept_it_lasts_for_the_process(uploading, tmp_path):
    (tmp_path / "file").touch()
    one, other = (uploading(state_dir=tmp_path / "file/folder").deployment_id for _ in range(2))
    assert one == other is not None


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda holder: pickle.loads(pickle.dumps(holder))])
def test_a_copy_in_the_same_process_shares_the_buffer(clone, uploading, service):
    holder = SimpleNamespace(collector=uploading())
    holder.collector.record(result())
    clone(holder).collector.record(result())
    assert holder.collector.flush()
    assert service.batch_sizes == [2]


@pytest.mark.parametrize(("variables", "sent"), [({}, 1), ({"DO_NOT_TRACK": "1"}, 0)])
def test_a_copy_in_another_process_starts_empty_and_obeys_its_opt_out(variables, sent, uploading, run, service):
    collector = uploading(forge_version="3.4.5")
    collector.record(result())
    run(f"import pickle; pickle.loads({pickle.dumps(collector)!r}).record(result())", **variables)
    assert [record["forge_version"] for record in service.records] == ["3.4.5"] * sent
