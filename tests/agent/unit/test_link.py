"""Damaged files, a failing disk and a stepping clock."""

import os
import subprocess

import pytest

from agent.unit.clips import ClipFolder
from agent.unit.event_store import MAX_WAITING
from agent.unit.link import FAULTS_PER_HOUR
from drivers.clock import VirtualClock
from tests.support.scripted import deliver_until, note, scripted_daemon, stored_events
from tests.support.unit import Subscriber

DAMAGE = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: b"\xa5" * len(content),
}


def messages(daemon, kind):
    return [event["data"]["message"] for event in stored_events(daemon) if event["type"] == f"bladewatch.{kind}"]


@pytest.fixture
def small_disk(tmp_path):
    """A real 40 MB file system, and a way to remount it."""
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    free = os.statvfs(disk)
    with (disk / "ballast").open("ab") as ballast:
        ballast.write(bytes(free.f_bavail * free.f_frsize))


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("running", [False, True], ids=["between runs", "while running"])
def test_a_damaged_outbox_is_set_aside_and_raised_alarms_stand(tmp_path, damage, running):
    daemon = scripted_daemon(tmp_path)
    daemon.link.set_alarm(note("stop the turbine", "restart"), raised=True)
    old_id, path = daemon.link.store.summary()["outbox"], tmp_path / "state" / "outbox.db"
    if not running:
        daemon.close()
    path.write_bytes(damage(path.read_bytes()))
    daemon = daemon if running else scripted_daemon(tmp_path)
    daemon.link.emit(note("after"))
    daemon.link.maintain()
    assert path.with_name("outbox.db.damaged").exists()
    assert daemon.link.store.summary()["outbox"] != old_id
    assert "set aside" in messages(daemon, "fault")[0]
    assert messages(daemon, "note") == ["after"]
    daemon.close()
    assert scripted_daemon(tmp_path).link.is_raised("restart")


@pytest.mark.parametrize("damage", [*DAMAGE.values(), lambda content: content.replace(b"41", b"42")])
def test_a_damaged_state_file_is_set_aside_and_reported(tmp_path, damage):
    daemon = scripted_daemon(tmp_path)
    daemon.link.save_state("drift", {"level": 41})
    assert daemon.link.load_state("drift", dict) == {"level": 41}
    path = tmp_path / "state" / "drift.json"
    path.write_bytes(damage(path.read_bytes()))
    assert daemon.link.load_state("drift", dict) is None
    assert path.with_name("drift.json.damaged").exists()
    assert "drift.json" in messages(daemon, "fault")[0]


def test_an_alarm_is_published_only_when_it_changes_even_across_a_restart(tmp_path):
    for raised in (False, True, True, False, False):
        daemon = scripted_daemon(tmp_path)
        daemon.link.set_alarm(note("x", "scada"), raised)
        states = [event["data"]["state"] for event in stored_events(daemon)]
        daemon.close()
    assert states == ["raised", "cleared"]


def test_on_a_full_disk_clips_go_before_events(small_disk):
    daemon = scripted_daemon(small_disk)
    assert daemon.link.save_clip("old.wav", bytes(2_000_000))
    fill(small_disk)
    for number in range(20):
        daemon.link.emit(note(str(number)))
    assert messages(daemon, "note") == [str(number) for number in range(20)]
    assert not daemon.link.save_clip("new.wav", bytes(1000))
    assert daemon.link.losses() == {"events": 0, "clips": 2}


def test_events_wait_in_memory_for_a_full_disk_and_the_excess_is_counted(small_disk):
    daemon = scripted_daemon(small_disk)
    fill(small_disk)
    for number in range(MAX_WAITING + 10):
        daemon.link.emit(note(str(number)))
    daemon.link.maintain()
    assert daemon.link.is_raised("storage")
    (small_disk / "ballast").unlink()
    daemon.link.maintain()
    assert not daemon.link.is_raised("storage")
    assert len(messages(daemon, "note")) + daemon.link.losses()["events"] == MAX_WAITING + 10
    assert 0 < daemon.link.losses()["events"] <= 11
    assert [int(event["sequence"]) for event in stored_events(daemon)] == list(range(1, len(stored_events(daemon)) + 1))


@pytest.mark.parametrize("trouble", ["full", "read-only"])
def test_without_a_disk_events_and_the_alarm_still_reach_the_broker(small_disk, broker, trouble):
    scripted_daemon(small_disk).close()
    if trouble == "full":
        fill(small_disk)
    else:
        subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    with Subscriber(broker.port) as subscriber:
        daemon = scripted_daemon(small_disk, broker.port)
        daemon.link.emit(note("hit"))
        daemon.link.maintain()
        deliver_until(daemon, lambda: subscriber.on("event/note") and subscriber.on("alarm/storage"))
        assert subscriber.on("event/note")[0]["outbox"].startswith("ram-")
        subprocess.run(["mount", "-o", "remount,rw,size=80m", small_disk], check=True)
        daemon.link.maintain()
        deliver_until(daemon, lambda: subscriber.on("alarm/storage")[-1]["data"]["state"] == "cleared")


def test_a_state_folder_that_cannot_exist_raises_the_storage_alarm(tmp_path):
    (tmp_path / "state").write_text("a file in the way")
    assert scripted_daemon(tmp_path).link.is_raised("storage")


def test_clips_keep_to_their_quota_across_restarts(tmp_path):
    for number in range(6):
        assert ClipFolder(tmp_path, 350).save(f"{number}.wav", bytes(100))
        os.utime(tmp_path / f"{number}.wav", (number, number))
    assert sorted(file.name for file in tmp_path.iterdir()) == ["3.wav", "4.wav", "5.wav"]


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_clock_step_is_reported_once(tmp_path, step):
    clock = VirtualClock()
    daemon = scripted_daemon(tmp_path, clock=clock)
    clock.wall_offset += step
    daemon.link.maintain()
    daemon.link.maintain()
    (message,) = messages(daemon, "fault")
    assert f"{step:+d} s" in message


def test_faults_of_one_part_cannot_flood_the_outbox(tmp_path):
    clock = VirtualClock()
    daemon = scripted_daemon(tmp_path, clock=clock)
    for _ in range(100):
        daemon.link.report_fault("command", "bad")
    clock.sleep(3601)
    daemon.link.report_fault("command", "bad")
    assert len(messages(daemon, "fault")) == FAULTS_PER_HOUR + 1
