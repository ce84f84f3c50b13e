"""What the command line does with any file that is edited as it is."""

import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from file_support import ROOT, Bvh, GltfBuilder, bvh_text, command, degrees_apart, quaternions

from rotation_tools.formats.bvh import BvhFile

RAMP = np.linspace(-1, 1, 31)
WRAPPED = bvh_text({"Arm": ("Zrotation Xrotation Yrotation", np.column_stack([(RAMP * 30) % 360 - 180, RAMP, RAMP]))})


@pytest.fixture
def take(tmp_path):
    (tmp_path / "take.bvh").write_text(WRAPPED)
    return tmp_path / "take.bvh"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="uses permission bits")
def test_in_place_keeps_permissions_and_a_backup(take):
    take.chmod(0o640)
    if os.getuid() == 0:
        os.chown(take, 1234, 1235)
    owner = take.stat().st_uid, take.stat().st_gid
    assert command("fix", take, "--in-place")["exit_code"] == 0
    assert (stat.S_IMODE(take.stat().st_mode), (take.stat().st_uid, take.stat().st_gid)) == (0o640, owner)
    assert take.with_name("take.bvh.bak").read_text() == WRAPPED != take.read_text()
    assert command("fix", take, "--in-place")["files"][0]["output"] is None
    assert names(take.parent) == ["take.bvh", "take.bvh.bak"]


def test_in_place_respects_a_read_only_file(take):
    take.chmod(0o444)
    report = command("fix", take, "--in-place")
    assert (report["exit_code"], "read-only" in report["files"][0]["error"]) == (3, True)
    assert (take.read_text(), names(take.parent)) == (WRAPPED, ["take.bvh"])


def test_a_dry_run_gives_the_same_figures_and_writes_nothing(take):
    arguments = "convert", take, "--mode", "XYZ", "--output", take.parent / "out", "--format", "bvh"
    dry = command(*arguments, "--dry-run")
    assert names(take.parent) == ["take.bvh"]
    assert dry["targets"] == command(*arguments)["targets"]
    assert dry["targets"][0]["max_error_deg"] > 0


def test_a_result_that_reads_back_wrong_does_not_take_its_name(take, monkeypatch):
    write = BvhFile.write

    def faulty(file, path, replacements):
        write(file, path, replacements)
        path.write_text(path.read_text().replace(" 1.0000\n", " 3.0000\n"))

    monkeypatch.setattr(BvhFile, "write", faulty)
    report = command("fix", take, "--in-place")
    assert (report["exit_code"], report["targets"][0]["status"]) == (3, "skipped")
    assert "2° off on frame 31" in report["targets"][0]["messages"][0]
    assert (take.read_text(), names(take.parent)) == (WRAPPED, ["take.bvh"])


def test_in_a_folder_only_the_files_that_cannot_hold_it_fail(take):
    GltfBuilder().animate(0, np.arange(60) / 30, quaternions(60, pace=1)).save(take.with_name("a.glb"))
    report = command("reduce", take.parent, "--in-place")
    assert [file["status"] for file in report["files"]] == ["done", "failed"]
    assert report["stderr"].startswith(f"[1/2] {take}: BVH has a value on every frame")


def test_average_does_not_rewrite_a_file_unasked(take):
    report = command("average", take, "--apply-to", "selected", "--in-place")
    assert (report["exit_code"], "add --as-imported" in report["stderr"], take.read_text()) == (2, True, WRAPPED)


def test_workers_give_what_the_command_itself_gives(take):
    take.with_name("other.bvh").write_text(WRAPPED)
    for jobs in (1, 2):
        command("fix", take, take.with_name("other.bvh"), "-o", take.parent / str(jobs), "--format", "bvh", "-j", jobs)
    alone, pooled = ((take.parent / jobs / "other.bvh").read_text() for jobs in "12")
    assert alone == pooled != WRAPPED
    assert degrees_apart(Bvh(pooled).rotations["Arm"], Bvh(WRAPPED).rotations["Arm"]) < 1e-6


def test_neither_blender_nor_a_worker_is_started(take):
    code = "import sys, rotation_tools.cli as cli; cli.main(); sys.exit(len({'bpy', 'subprocess'} & set(sys.modules)))"
    run = subprocess.run([sys.executable, "-c", code, "fix", take, "--in-place"], cwd=ROOT, check=False)
    assert (run.returncode, take.read_text() == WRAPPED) == (0, False)


def test_a_plot_of_a_long_take_shows_a_glitch_of_one_frame(take):
    angles = np.zeros((3000, 1))
    angles[1502] = 77
    take.write_text(bvh_text({"Arm": ("Xrotation", angles)}))
    command("inspect", take, "--report", take.with_name("report.html"))
    assert ">77°</text>" in take.with_name("report.html").read_text("utf-8")


def test_the_report_of_inspect_plots_what_it_found(take):
    page = take.with_name("report.html")
    command("inspect", take, "--report", page)
    assert (page.read_text("utf-8").count("<svg"), page.read_text("utf-8").count('height="120" fill="#f6b9b9"')) == (
        1,
        1,
    )
    command("fix", take, "--in-place", "--report", page)
    assert page.read_text("utf-8").count("<svg") == 2
    command("inspect", take, "--report", page)
    assert (page.read_text("utf-8").count("<svg"), "nothing is wrong" in page.read_text("utf-8")) == (1, True)
