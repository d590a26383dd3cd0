"""Kills, full disks and rival runs at random moments of `run`, `serve` and `prune`. Linux only.

After each, the lake must verify, no process may be left, and the next run must give a clean run's answer.
`python -m benchmarks.faults [COUNT] [--seed S]`. The seed fixes the faults, and their moments as shares of the work.
"""

import argparse
import itertools
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import wattlake
from benchmarks.harness import show

WATTLAKE = str(Path(sys.executable).with_name("wattlake"))
COMMANDS = {"run": "run", "serve": "serve --port 0 --settle-s 0", "prune": "prune --keep 1"}
FAULTS = ("kill", "kill of a child", "SIGINT", "SIGTERM", "full disk", "rival run")
LIMIT_S = 240
PROJECT = """
datasets.prices = { kind = "price", files = "*.csv", timezone = "UTC", unit = "EUR/MWh", synthetic = true }

[studies.plant]
model = "feed_in_tariff"
prices = "prices"
generation_states_kw = [60, 20]
capacity_kw = 100
capital_cost_per_kw = 2000
life_years = 20
discount_rate = 0.05
sweep = { premium_low = [0.1, 0.2, 0.3] }
"""


class Command:
    """A real command, with all that it has said and every process that it was seen to have."""

    def __init__(self, words: str, folder: Path) -> None:
        self.process = psutil.Popen(
            [WATTLAKE, *words.split()],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.family, self.lines = {self.process.pid: psutil.Process(self.process.pid)}, list[str]()
        threading.Thread(target=self.lines.extend, args=[self.process.stdout], daemon=True).start()

    def wait(self, until: Callable[[], object] = bool, limit_s: float = LIMIT_S) -> float:
        """Until it ends, or the condition holds. Return the seconds that took."""
        start = time.monotonic()
        for look in itertools.count():
            if self.process.poll() is not None or until() or time.monotonic() - start > limit_s:
                break
            with suppress(psutil.Error):
                self.family |= {one.pid: one for one in self.process.children(True)} if look % 10 == 0 else {}
            time.sleep(0.02)
        return time.monotonic() - start

    def has_reported(self) -> bool:
        """Whether `serve` has ended a run."""
        return any(" UTC: " in line for line in self.lines)

    def living(self) -> list[psutil.Process]:
        found = []
        for one in self.family.values():
            with suppress(psutil.NoSuchProcess):
                found += [one] * (one.is_running() and one.status() != psutil.STATUS_ZOMBIE)
        return found

    def end(self) -> list[str]:
        """Let it finish, stopping a `serve` that has done its run, and return what is wrong."""
        self.wait(self.has_reported)
        if self.has_reported() and self.process.poll() is None:
            self.process.terminate()
            self.wait()
        wrong = ["it hangs"] * (self.process.poll() is None)
        deadline = time.monotonic() + 20
        while (left := self.living()) and time.monotonic() < deadline:
            time.sleep(0.1)
        for one in left:
            wrong.append(f"left running: {one.cmdline()[-1][-60:]}")
            one.kill()
        return wrong


def write_month(folder: Path, month: int) -> None:
    times = pd.date_range(f"2021-{month}", f"2021-{month + 1}", freq="h", inclusive="left")
    prices = np.random.default_rng(month).normal(50, 10, len(times)).round(2)
    pd.DataFrame({"time": times, "market": prices}).to_csv(folder / f"{month}.csv", index=False)


def answer(folder: Path) -> list[tuple]:
    wattlake.run(folder)
    with wattlake.connect(folder) as db:
        return db.sql("select * exclude (version) from results.tariff_summary order by scenario").fetchall()


def start(command: str, folder: Path, kept: Path) -> tuple[Command, Callable[[], bool]]:
    """Start on a lake of three versions with a new month waiting. Also return whether it has begun to write."""
    shutil.rmtree(folder)
    shutil.copytree(kept, folder)
    shutil.rmtree(folder / "lake/tmp", ignore_errors=True)
    versions = folder / "lake/versions"
    return Command(
        COMMANDS[command], folder
    ), lambda: (folder / "lake/tmp").exists() or len(list(versions.iterdir())) < 3


def strike(fault: str, victim: Command, folder: Path, chance: random.Random) -> list[str]:
    """Return what is wrong with a rival."""
    with suppress(psutil.NoSuchProcess):
        children = victim.process.children(True)
        victim.family |= {one.pid: one for one in children}
        if fault == "rival run":
            rival = Command("run", folder)
            return rival.end() + [f"the rival failed: {rival.lines}"] * bool(rival.process.returncode)
        if fault == "full disk":
            room_bytes = int(10 ** chance.uniform(2, 6))
            for one in (victim.process, *children):
                one.rlimit(psutil.RLIMIT_FSIZE, (room_bytes, room_bytes))
        elif fault.startswith("SIG"):
            victim.process.send_signal(signal.Signals[fault])
        else:
            (chance.choice(children) if children and "child" in fault else victim.process).kill()
    return []


def main(count: int, seed: int) -> None:
    # A shell starts a background job with SIGINT ignored, which the victims would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        folder, kept = Path(scratch, "project"), Path(scratch, "kept")
        folder.mkdir()
        (folder / "wattlake.toml").write_text(PROJECT)
        for month in (1, 2, 3):
            write_month(folder, month)
            wattlake.run(folder)
        write_month(folder, 4)
        shutil.copytree(folder, kept)
        shutil.rmtree(folder / "lake")
        clean, phases_s = answer(folder), {}
        for command in COMMANDS:
            trial, is_writing = start(command, folder, kept)
            phases_s[command] = trial.wait(is_writing), trial.wait(trial.has_reported)
            assert not trial.end(), trial.lines
        pairs, failed, ugly = list(itertools.product(COMMANDS, FAULTS)), 0, 0
        random.Random(seed).shuffle(pairs)
        for number, (command, fault) in zip(range(count), itertools.cycle(pairs)):
            chance = random.Random(f"{seed} {number}")
            victim, is_writing = start(command, folder, kept)
            # Starting takes most of the time, but most faults should fall among the writes.
            if is_late := chance.random() < 0.75:
                victim.wait(is_writing)
            victim.wait(limit_s=chance.random() * phases_s[command][is_late])
            wrong = strike(fault, victim, folder, chance) + victim.end()
            if subprocess.run([WATTLAKE, "verify"], cwd=folder, capture_output=True).returncode:
                wrong.append("the lake does not verify")
            wrong += ["the next run's answer differs"] * (answer(folder) != clean)
            is_ugly = any("Traceback" in line or "a fault in Wattlake" in line for line in victim.lines)
            said = "".join(victim.lines[-30 if wrong or is_ugly else -1 :]).strip()
            print(number, command, fault, victim.process.returncode, *wrong, said, sep=" | ", file=sys.stderr)
            failed, ugly = failed + bool(wrong), ugly + is_ugly
    show(f"Faults that end well, seed {seed}", f"{count - failed} of {count}")
    show("Of those faults, how many print a traceback or an unexplained error", str(ugly))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
