import os
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    where = python(
        "-c", "from mbsa.core.resources import data_folder; print(data_folder('transforms') / 'system.ecore')"
    )
    assert where.stdout.startswith(str(site)) and os.path.exists(where.stdout.strip())
    assert python("-m", "mbsa", "init", "demo", "--sample", "uav_delivery").returncode == 0
    assert python("-m", "mbsa", "check", "demo/delivery.uml").returncode == 0
    assert (tmp_path / "demo" / "Verdict.profile.uml").exists()
